// The models of two runs of a series differ by what changed between them. So a row's changes enter
// the sums only once enough columns have some; until then the sums have its earlier entries.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/exchange/ask.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

// Which of a row's changes wait. The numbers are sent and stored.
enum class Waiting : uint8_t { kNone = 0, kGainsAndLosses = 1, kAll = 2 };

// The places in a row of a ChangesAsk's answer. Each counts people, and of those only the ones that
// a CountAsk would.
enum ChangeCount : size_t { kGainedOrLost, kOtherValue, kEarlierEntries, kChangeCounts };

// How many nodes have no record of what they shared before, and so cannot tell what has changed.
inline constexpr Scalar kNodesWithoutRecord("nodes_without_record");

// `rows` gets each row's ChangeCounts, against the entries that the last run's sums had.
struct ChangesAsk {
  static constexpr int kNumber = 17;

  // The id of the series' last run that had a total after its count of changes, or empty.
  std::string summed_run = {};

  AskFields Fields() { return {.summed_run = &summed_run}; }
  static std::optional<Feature> Needs() { return Feature::kHeldChanges; }
  static bool Suits(const SharedModel& model, const Split& split) {
    return model.width() == 0 && split.parts == 1;
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) {
    layout.magnitude = Magnitude::kCounts;
    layout.row_width = kChangeCounts;
    layout.scalars.push_back(kNodesWithoutRecord);
  }
};

// For each row of that total. Other values may move a row too little to hide an entry that is
// gained or lost, so they do not count for it. A row with no change waits like one with a few, or
// the nodes would learn which have some. One that was not shared before is left to the count of its
// entries.
inline std::vector<Waiting> WaitingAfter(const Matrix& counts, double fewest) {
  std::vector<Waiting> waiting;
  for (size_t j = 0; j < counts.rows(); ++j) {
    const bool is_free = counts(j, kEarlierEntries) == 0 || counts(j, kGainedOrLost) >= fewest;
    waiting.push_back(is_free                            ? Waiting::kNone
                      : counts(j, kOtherValue) >= fewest ? Waiting::kGainsAndLosses
                                                         : Waiting::kAll);
  }
  return waiting;
}

}  // namespace fedmc
