#pragma once

#include <nlohmann/json.hpp>

#include "common/files/run_summary.h"
#include "methods/seam/stop_reason.h"

namespace fedmc::methods {

// What the center, or a node, has logged so far.
struct LoggedRun {
  const Json& summary;  // null until the run has finished
  const std::vector<Json>& rounds;

  // Of a finished one.
  bool IsOfANode() const { return summary.contains("node"); }

  // In the last round that has it.
  std::optional<double> Latest(const char* key) const {
    for (auto round = rounds.rbegin(); round != rounds.rend(); ++round) {
      if (const auto value = NumberAt(*round, key)) return value;
    }
    return std::nullopt;
  }
};

// A method's sentences in the verdict on a run. Any may be empty.
struct Judgement {
  std::string accuracy = {};
  std::string treatments = {};  // what was done to the values
  std::string privacy = {};
  std::string benefit = {};  // to a node
  std::string advice = {};   // if the fit was cut off, or stuck
};

// A smaller share of an error is not worth the name.
inline constexpr double kLeastGain = 0.005;

inline constexpr std::string_view kGainNeedsATest =
    "`fedmc gain` with --test FILE tells whether joining helped.";

// Whether the rounds ran out, or the loss would not fall although the fit is not exact.
inline bool EndedEarly(const LoggedRun& log) {
  const auto reason = StopReasonNamed(TextAt(log.summary, "stop_reason"));
  const bool inexact = log.Latest("train_rmse").value_or(0) >
                       1e-9 * NumberAt(log.summary, "value_scale").value_or(1);
  return reason == StopReason::kMaxRounds || (reason == StopReason::kNoProgress && inexact);
}

// For a method that is built on the accelerated descent.
inline std::string AdviseOnDescent(const LoggedRun& log) {
  if (!EndedEarly(log)) return "";
  if (StopReasonNamed(TextAt(log.summary, "stop_reason")) == StopReason::kNoProgress)
    return "If the error is too high, try --lambda auto and --rank auto.";
  return "Try more --max-rounds, or a looser --tolerance. With a given --lambda, a larger one "
         "converges sooner.";
}

}  // namespace fedmc::methods
