#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "common/files/archive.h"

namespace fedmc::methods {

enum class StopReason {
  kNone,  // it goes on
  kConverged,
  kNoProgress,  // the loss would fall no further
  kIterations,  // the planned ones have run
  kMaxRounds,
  kBudget,    // of privacy
  kWithheld,  // every row is
};

// As summaries and checkpoints have them.
inline constexpr std::array<std::string_view, 7> kStopReasonNames{
    "", "converged", "no_progress", "iterations", "max_rounds", "budget", "withheld"};

inline std::string_view NameOf(StopReason reason) {
  return kStopReasonNames[static_cast<size_t>(reason)];
}

inline std::optional<StopReason> StopReasonNamed(std::string_view name) {
  const auto* found = std::find(kStopReasonNames.begin(), kStopReasonNames.end(), name);
  if (found == kStopReasonNames.end()) return std::nullopt;
  return static_cast<StopReason>(found - kStopReasonNames.begin());
}

inline void PersistStopReason(Archive& archive, std::string_view field, StopReason& reason) {
  std::string name(NameOf(reason));
  archive.Field(field, name);
  const std::optional<StopReason> stored = StopReasonNamed(name);
  if (!stored) return archive.Reject(field);
  reason = *stored;
}

}  // namespace fedmc::methods
