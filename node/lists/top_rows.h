#pragma once

#include <algorithm>
#include <cmath>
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

  // No lower score can get in.
  double threshold() const { return kept_.size() < count_ ? -INFINITY : kept_.front().score; }

  void Offer(const ScoredRow& item) {
    if (kept_.size() == count_) {
      if (!IsBetter(item, kept_.front())) return;
      std::ranges::pop_heap(kept_, IsBetter);
      kept_.pop_back();
    }
    kept_.push_back(item);
    std::ranges::push_heap(kept_, IsBetter);
  }

  // The best first.
  std::vector<ScoredRow> Take() && {
    std::ranges::sort_heap(kept_, IsBetter);
    return std::move(kept_);
  }

 private:
  static bool IsBetter(const ScoredRow& a, const ScoredRow& b) {
    return a.score > b.score || (a.score == b.score && a.row < b.row);
  }

  size_t count_;                 // above 0
  std::vector<ScoredRow> kept_;  // a heap, with the worst in front
};

// The best by `score` of the rows that `offered` marks, less the ascending `held`.
template <typename Score>
std::vector<ScoredRow> BestRows(const std::vector<bool>& offered, std::span<const uint32_t> held,
                                size_t count, Score score) {
  TopRows top(count);
  for (uint32_t j = 0; j < offered.size(); ++j) {
    if (!held.empty() && held.front() == j) {
      held = held.subspan(1);
    } else if (offered[j]) {
      const double value = score(j);
      if (value >= top.threshold()) top.Offer({j, value});
    }
  }
  return std::move(top).Take();
}

}  // namespace fedmc::node
