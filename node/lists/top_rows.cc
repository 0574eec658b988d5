#include "node/lists/top_rows.h"

#include "common/base/simd_clones.h"

namespace fedmc::node {
namespace {

constexpr auto kIsBetter = [](const ScoredRow& a, const ScoredRow& b) {
  return a.score > b.score || (a.score == b.score && a.row < b.row);
};

FEDMC_SIMD_CLONES uint64_t MarksOfReaching(double threshold, const double* scores, uint64_t count) {
  uint64_t marks = 0;
#pragma omp simd reduction(| : marks)
  for (uint64_t i = 0; i < count; ++i) marks |= static_cast<uint64_t>(scores[i] >= threshold) << i;
  return marks;
}

}  // namespace

uint64_t TopRows::Reaching(double threshold, std::span<const double> scores) {
  return MarksOfReaching(threshold, scores.data(), scores.size());
}

void TopRows::Thin() {
  const auto last = kept_.begin() + static_cast<ptrdiff_t>(count_) - 1;
  std::nth_element(kept_.begin(), last, kept_.end(), kIsBetter);
  threshold_ = last->score;
  kept_.resize(count_);
}

std::vector<ScoredRow> TopRows::Take() && {
  if (kept_.size() > count_) Thin();
  std::ranges::sort(kept_, kIsBetter);
  return std::move(kept_);
}

std::vector<ScoredRow> BestRows(const std::vector<bool>& offered, std::span<const uint32_t> held,
                                size_t count, std::span<const double> scores) {
  TopRows top(count);
  top.OfferAll(
      scores.first(offered.size()), [](size_t place) { return static_cast<uint32_t>(place); },
      [&](uint32_t j) { return offered[j] && !std::ranges::binary_search(held, j); });
  return std::move(top).Take();
}

}  // namespace fedmc::node
