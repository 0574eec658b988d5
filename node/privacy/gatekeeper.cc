#include "node/privacy/gatekeeper.h"

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "common/tls/crypto.h"

namespace fedmc::node {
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

Objection LacksPeers(const Policy& policy, std::string_view how) {
  return {policy.require_peers ? v1::Refusal::REQUIRE_PEERS : v1::Refusal::EXACT_COHORT,
          fmt::format("{}, and policy.{} is true", how,
                      policy.require_peers ? "require_peers" : "exact_cohort")};
}

Objection Unannounced(v1::Refusal::Rule rule, std::string_view what) {
  return {rule, fmt::format("the center asked for {}, which its job did not announce", what)};
}

}  // namespace

Gatekeeper::Gatekeeper(Policy policy, const std::vector<Answered>& history, int answered_elsewhere)
    : policy_(std::move(policy)), answered_(answered_elsewhere) {
  for (const Answered& answer : history) Record(answer);
}

void Gatekeeper::Record(const Answered& answer) {
  Run& run = runs_[answer.run_id];
  ++run.answers;
  run.terms = answer.terms;
  run.requests.insert(answer.request);
  ++answered_;
}

void Gatekeeper::NoteInterruption(const v1::Job& job) {
  if (const auto run = runs_.find(job.run_id()); run != runs_.end()) run->second.interrupted = true;
}

std::optional<Objection> Gatekeeper::CheckPrivacy(const v1::Job& job) const {
  if (!job.has_privacy()) {
    if (policy_.max_epsilon == 0) return std::nullopt;
    return Objection{v1::Refusal::MAX_EPSILON,
                     fmt::format("the job adds no noise, and policy.max_epsilon is {}; the center "
                                 "needs --epsilon, with --value-range or --task ranking",
                                 policy_.max_epsilon)};
  }
  const v1::Privacy& privacy = job.privacy();
  if (const auto& range = policy_.value_range;
      range && *range != std::pair(privacy.lowest(), privacy.highest())) {
    return Objection{
        v1::Refusal::VALUE_RANGE,
        fmt::format("the job has --value-range {},{}{}, and policy.value_range is {},{}",
                    privacy.lowest(), privacy.highest(),
                    privacy.lowest() == 0 && privacy.highest() == 1
                        ? ", as one for lists has unless it is given another"
                        : "",
                    range->first, range->second)};
  }
  if (privacy.epsilon() >= kLeastEpsilon && privacy.epsilon() <= kMostEpsilon &&
      privacy.delta() >= kLeastDelta && privacy.delta() <= kMostDelta)
    return std::nullopt;
  return Objection{v1::Refusal::BAD_REQUEST, "the job's epsilon or delta is out of range"};
}

std::optional<Objection> Gatekeeper::CheckJob(const v1::Job& job, const std::string& terms,
                                              const Features& center, uint32_t max_ranking_rank) {
  NoteInterruption(job);
  if (const auto run = runs_.find(job.run_id()); run != runs_.end() && run->second.terms != terms) {
    return Objection{v1::Refusal::BAD_REQUEST,
                     "the center has changed the job or the catalogue of a run that is under way"};
  }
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
  ranking_ranks_.emplace(job.run_id(), std::min<uint32_t>(max_ranking_rank, policy_.max_rank));
  if (!job.agrees_rows() && policy_.require_auto_rows) {
    return Objection{v1::Refusal::REQUIRE_AUTO_ROWS,
                     "the job has a listed catalogue, whose counts would show the center which of "
                     "those ids are held, and policy.require_auto_rows is true"};
  }
  if (job.agrees_rows() && !policy_.allow_auto_rows) {
    return Objection{v1::Refusal::ALLOW_AUTO_ROWS,
                     "the job would show the center the row ids that this node holds in common "
                     "with another party, and policy.allow_auto_rows is false"};
  }
  if (job.agrees_rows() && (!job.masked() || job.has_privacy()))
    return Objection{v1::Refusal::BAD_REQUEST,
                     "the center wants to agree the rows without masks, or in a private job"};
  if (job.sample_split() && !policy_.allow_sample_split) return SampleSplit();
  if (!job.masked() && policy_.NeedsAllPeers() && !AbsentPeers(policy_, {}).empty()) {
    return LacksPeers(policy_,
                      "the job has no secure aggregation, so the center would see this node's sums "
                      "without its peers'");
  }
  if (!job.masked() && policy_.exact_cohort && job.nodes() > 1)
    return Objection{v1::Refusal::EXACT_COHORT,
                     "the job has other nodes, and policy.exact_cohort is true"};
  if (policy_.min_row_columns > 1 && !center.contains(v1::WITHHELD_ROWS)) {
    return Objection{v1::Refusal::MIN_ROW_COLUMNS,
                     fmt::format("policy.min_row_columns is {}, and the center's release cannot "
                                 "withhold rows; upgrade the center",
                                 policy_.min_row_columns)};
  }
  if (NeedsChangesHeld(job) && !center.contains(v1::HELD_CHANGES)) {
    return Objection{v1::Refusal::MIN_ROW_COLUMNS,
                     "policy.hold_changes is true, and the center's release cannot make small "
                     "changes wait; upgrade the center"};
  }
  center_limits_rank_ = center.contains(v1::RANK_LIMITS);
  return CheckPrivacy(job);
}

// The noise of a private job covers what changes.
bool Gatekeeper::NeedsChangesHeld(const v1::Job& job) const {
  return policy_.hold_changes && policy_.min_row_columns > 1 && !job.has_privacy();
}

// A run keeps the limit of its first count. After an interruption, this process may know only of a
// smaller cohort's.
std::optional<Objection> Gatekeeper::CheckRankLimit(const v1::Job& job, const SharedModel& model) {
  Run& run = runs_[job.run_id()];
  run.columns = std::max(run.columns, model.columns);
  const bool ranked = model.facts().weighs_interactions;
  const size_t allowed = policy_.rank_limit.For(run.columns, ranked);
  const bool may_have_shrunk = job.min_nodes() < job.nodes() && (run.interrupted || !job.masked());
  if (model.rank() <= allowed || job.has_privacy() || (center_limits_rank_ && may_have_shrunk))
    return std::nullopt;
  return Objection{
      v1::Refusal::MAX_RANK,
      fmt::format(
          "the center asked for rank {}, and policy.{} allows {} for the {:.0f} columns that "
          "it has told of; {}",
          model.rank(), RankLimit::KeyFor(ranked), allowed, run.columns,
          center_limits_rank_ ? "start a new run"
                              : "upgrade the center, or lower its --rank or --max-rank")};
}

std::optional<Objection> Gatekeeper::CheckCohort(const std::vector<std::string>& cohort,
                                                 const std::string& name, const v1::Job& job) {
  NoteInterruption(job);
  const size_t nodes = cohort.size();
  if (nodes < job.min_nodes()) {
    return Objection{
        v1::Refusal::BAD_REQUEST,
        fmt::format("the cohort has {} nodes, and the job promised {}", nodes, job.min_nodes())};
  }
  if (const auto absent = AbsentPeers(policy_, cohort); policy_.NeedsAllPeers() && !absent.empty())
    return LacksPeers(policy_, "the cohort lacks " + JoinFirst(absent));
  if (const auto unnamed = UnnamedPeers(policy_, name, cohort);
      policy_.exact_cohort && !unnamed.empty()) {
    return Objection{v1::Refusal::EXACT_COHORT,
                     fmt::format("the cohort has {}, whom policy.peers does not name, and "
                                 "policy.exact_cohort is true",
                                 JoinFirst(unnamed))};
  }
  if (nodes > static_cast<size_t>(policy_.min_peers)) return std::nullopt;
  return Objection{v1::Refusal::MIN_PEERS,
                   fmt::format("the cohort has {} other nodes, and policy.min_peers is {}",
                               nodes - 1, policy_.min_peers)};
}

std::optional<Objection> Gatekeeper::CheckAnswersLeft() const {
  if (answered_ < policy_.max_rounds) return std::nullopt;
  return Objection{
      v1::Refusal::MAX_ROUNDS,
      fmt::format("this node has answered {} requests, which is its policy.max_rounds", answered_)};
}

std::optional<Objection> Gatekeeper::AdmitRowsRound() {
  if (auto objection = CheckAnswersLeft()) return objection;
  ++answered_;
  return std::nullopt;
}

size_t Gatekeeper::HighestRank(const v1::Job& job) const {
  return std::max(job.max_rank(), ranking_ranks_.at(job.run_id()));
}

// The job has passed CheckJob, so what keeps to the job keeps to the policy.
std::optional<Objection> Gatekeeper::CheckContents(const v1::Job& job,
                                                   const Request& request) const {
  const size_t rank = std::max(
      request.model.rank(), request.Is<PowerAsk, NoisyPowerAsk>() ? request.probe().columns() : 0);
  if (rank > (request.model.treatment.ranked ? ranking_ranks_.at(job.run_id()) : job.max_rank()))
    return Unannounced(v1::Refusal::MAX_RANK, fmt::format("rank {}", rank));
  if (!IsWholeOrHoldOut(request.split) && !job.sample_split())
    return Unannounced(v1::Refusal::ALLOW_SAMPLE_SPLIT, "a small subset of the entries");
  if (!request.model.mixture.empty() && !policy_.allow_mixtures) {
    return Objection{v1::Refusal::ALLOW_MIXTURES,
                     "the run fits mixtures, and policy.allow_mixtures is false; start a new one "
                     "without --mixture on or --site-offsets on"};
  }
  const bool noisy = request.noisy_terms() != nullptr;
  if (noisy != job.has_privacy()) {
    return Unannounced(noisy ? v1::Refusal::BAD_REQUEST : v1::Refusal::MAX_EPSILON,
                       noisy ? "noisy sums" : "sums with no noise");
  }
  const int fewest = request.model.withholding.min_columns;
  if (fewest >= policy_.min_row_columns) return std::nullopt;
  return Objection{v1::Refusal::MIN_ROW_COLUMNS,
                   fmt::format("the run shares rows with entries in as few as {}, and "
                               "policy.min_row_columns is {}; a run keeps the number that it began "
                               "with, so start a new one",
                               Count(fewest, "column"), policy_.min_row_columns)};
}

std::optional<Objection> Gatekeeper::Admit(const v1::Job& job, uint32_t round,
                                           const Answered& answer, const Request& request,
                                           bool holds_changes) {
  if (auto objection = CheckContents(job, request)) return objection;
  if (auto objection = CheckRankLimit(job, request.model)) return objection;
  if (holds_changes && job.has_privacy())
    return Unannounced(v1::Refusal::BAD_REQUEST, "the entries of an earlier run");
  if (NeedsChangesHeld(job) && !holds_changes && !request.Is<ChangesAsk>()) {
    return Objection{v1::Refusal::MIN_ROW_COLUMNS,
                     "the run shares every change at once, and policy.hold_changes is true; a run "
                     "keeps the rules that it began with, so start a new one"};
  }
  if (auto objection = CheckAnswersLeft()) return objection;
  // A repeat gives the same sums, at most rounded anew. But a center that has lost rounds may take
  // another way through them.
  const Run& run = runs_[job.run_id()];
  const bool may_repeat = run.interrupted || (!job.masked() && job.nodes() > 1);
  const bool has_room = may_repeat ? run.requests.contains(answer.request) ||
                                         run.requests.size() < uint64_t{2} * job.max_rounds()
                                   : run.answers < job.max_rounds();
  if (round > job.max_rounds() || !has_room) {
    return Unannounced(v1::Refusal::MAX_ROUNDS, "more than " + Count(job.max_rounds(), "round"));
  }
  Record(answer);
  return std::nullopt;
}

std::optional<Objection> CheckFinalModel(const v1::Job& job, const SharedModel& model) {
  constexpr double kFarthestUnit = 1e110;
  constexpr double kLargest = 1e9;
  const auto is_tame = [](double cell) { return std::abs(cell) <= kLargest; };
  const auto is_firm = [](double ridge) { return ridge >= 1 / kLargest && ridge <= kLargest; };
  const Ranking& ranking = model.ranking;
  const bool of_values =
      model.IsPlain() && model.offsets && std::ranges::all_of(model.ridge, is_firm);
  const bool of_lists = model.facts().weighs_interactions && is_firm(ranking.ridge) &&
                        is_firm(ranking.unobserved) && is_firm(ranking.usual_popularity) &&
                        std::ranges::all_of(ranking.popularity, is_tame);
  const bool sound = (of_values || of_lists) && model.noise == 0 &&
                     std::abs(model.shift) <= kFarthestUnit && model.scale >= 1 / kFarthestUnit &&
                     std::ranges::all_of(model.u.cells(), is_tame);
  if (sound || !job.has_privacy()) return std::nullopt;
  return Objection{v1::Refusal::BAD_REQUEST, "the center sent a model that no private job makes"};
}

std::string DigestOfTerms(v1::Job job, std::string_view catalogue) {
  job.clear_min_nodes();
  return Hex(Sha256({job.SerializeAsString(), catalogue}).substr(0, kDigestBytes));
}

std::vector<std::string> AbsentPeers(const Policy& policy, const std::vector<std::string>& cohort) {
  std::vector<std::string> absent = policy.peers.value_or(std::vector<std::string>());
  const std::set<std::string_view> present(cohort.begin(), cohort.end());
  std::erase_if(absent, [&](const std::string& name) { return present.contains(name); });
  return absent;
}

std::vector<std::string> UnnamedPeers(const Policy& policy, const std::string& name,
                                      std::vector<std::string> cohort) {
  if (!policy.peers) return {};
  const std::set<std::string_view> named(policy.peers->begin(), policy.peers->end());
  std::erase_if(cohort, [&](const auto& other) { return other == name || named.contains(other); });
  return cohort;
}

}  // namespace fedmc::node
