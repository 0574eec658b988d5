#include "node/privacy/gatekeeper.h"

#include <algorithm>

namespace fedmc {
namespace {

Objection RankTooHigh(size_t rank, const Policy& policy) {
  return {v1::Refusal::MAX_RANK, fmt::format("the job may use rank {}, and policy.max_rank is {}; "
                                             "lower the center's --rank or --max-rank",
                                             rank, policy.max_rank)};
}

Objection SampleSplit() {
  return {v1::Refusal::ALLOW_SAMPLE_SPLIT,
          "the job splits the entries into small subsets, and policy.allow_sample_split is false"};
}

bool IsWholeOrHoldOut(const Split& split) {
  const auto is_most = [](PartRange range) {
    return range.begin <= 1 && range.end == kHoldOutParts;
  };
  return split.parts == 1 || (split.parts == kHoldOutParts && is_most(split.solve) &&
                              is_most(split.score) && split.test.end <= 1);
}

}  // namespace

std::optional<Objection> Gatekeeper::CheckJob(const v1::Job& job) const {
  if (!job.masked() && policy_.require_masking) {
    return Objection{v1::Refusal::REQUIRE_MASKING,
                     "the job has no secure aggregation, and policy.require_masking is true; pass "
                     "--allow-unmasked to let the center see this node's own sums"};
  }
  if (job.max_rank() > static_cast<uint32_t>(policy_.max_rank))
    return RankTooHigh(job.max_rank(), policy_);
  if (job.max_rounds() > static_cast<uint32_t>(policy_.max_rounds)) {
    return Objection{v1::Refusal::MAX_ROUNDS,
                     fmt::format("the job may take {} rounds, and policy.max_rounds is {}; lower "
                                 "the center's --max-rounds",
                                 job.max_rounds(), policy_.max_rounds)};
  }
  if (job.sample_split() && !policy_.allow_sample_split) return SampleSplit();
  return std::nullopt;
}

std::optional<Objection> Gatekeeper::CheckCohort(size_t nodes, const v1::Job& job) const {
  if (nodes < job.min_nodes()) {
    return Objection{
        v1::Refusal::BAD_REQUEST,
        fmt::format("the cohort has {} nodes, and the job promised {}", nodes, job.min_nodes())};
  }
  if (nodes > static_cast<size_t>(policy_.min_peers)) return std::nullopt;
  return Objection{v1::Refusal::MIN_PEERS,
                   fmt::format("the cohort has {} other nodes, and policy.min_peers is {}",
                               nodes - 1, policy_.min_peers)};
}

std::optional<Objection> Gatekeeper::Admit(const Request& request) {
  const size_t rank = std::max(request.model.rank(), request.probe.columns());
  if (rank > static_cast<size_t>(policy_.max_rank)) return RankTooHigh(rank, policy_);
  if (!IsWholeOrHoldOut(request.split) && !policy_.allow_sample_split) return SampleSplit();
  if (answered_ >= policy_.max_rounds) {
    return Objection{
        v1::Refusal::MAX_ROUNDS,
        fmt::format("this node has answered {} requests, which is its policy.max_rounds",
                    answered_)};
  }
  ++answered_;
  return std::nullopt;
}

}  // namespace fedmc
