#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <span>
#include <vector>

namespace fedmc::node {

struct ScoredRow {
  uint32_t row = 0;
  double score = 0;
};

// Keeps the best of the rows that it is offered. Ties go to the earlier row.
class TopRows {
 public:
  explicit TopRows(size_t count) : count_(count) {}

  // No lower score can get in. It lags behind the rows that have been offered.
  double threshold() const { return threshold_; }

  void Offer(const ScoredRow& item) {
    if (!(item.score >= threshold_)) return;
    kept_.push_back(item);
    if (kept_.size() / 2 >= count_) Thin();
  }

  // Offers each of `scores` whose row `admits`. `row_of` gives the row at each place.
  template <typename RowOf, typename Admits>
  void OfferAll(std::span<const double> scores, RowOf row_of, Admits admits) {
    for (size_t first = 0; first < scores.size(); first += kScoresAtOnce) {
      uint64_t marks = Reaching(
          threshold_, scores.subspan(first, std::min(kScoresAtOnce, scores.size() - first)));
      for (; marks != 0; marks &= marks - 1) {
        const size_t place = first + std::countr_zero(marks);
        if (const uint32_t row = row_of(place); admits(row)) Offer({row, scores[place]});
      }
    }
  }

  // The best first.
  std::vector<ScoredRow> Take() &&;

 private:
  static constexpr size_t kScoresAtOnce = 64;

  // A bit for each score that reaches `threshold`.
  static uint64_t Reaching(double threshold, std::span<const double> scores);
  // Leaves the best. Doing so now and then is several times faster than a heap.
  void Thin();

  size_t count_;  // above 0
  double threshold_ = -INFINITY;
  std::vector<ScoredRow> kept_;
};

// The best by `score` of the rows that `offered` marks, less the ascending `held`.
template <std::invocable<uint32_t> Score>
std::vector<ScoredRow> BestRows(const std::vector<bool>& offered, std::span<const uint32_t> held,
                                size_t count, Score score) {
  TopRows top(count);
  for (uint32_t j = 0, rows = offered.size(); j < rows; ++j) {
    if (!held.empty() && held.front() == j) {
      held = held.subspan(1);
    } else if (offered[j]) {
      if (const double value = score(j); value >= top.threshold()) top.Offer({j, value});
    }
  }
  return std::move(top).Take();
}

// The same for scores that are at hand.
std::vector<ScoredRow> BestRows(const std::vector<bool>& offered, std::span<const uint32_t> held,
                                size_t count, std::span<const double> scores);

}  // namespace fedmc::node
