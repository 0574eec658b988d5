#include "methods/values/values_report.h"

#include <cmath>

#include "common/base/text.h"

namespace fedmc::methods {
namespace {

double InSpreads(const Candidate& candidate, const FitResult& result) {
  return candidate.whole_error > 0 ? candidate.whole_error : candidate.score / result.model.scale;
}

void AddSearch(const FitResult& result, const SearchTrace& search, Json& summary) {
  const std::vector<Candidate>& candidates = search.candidates;
  const Candidate& chosen = candidates[search.chosen];
  summary["search_criterion"] = search.held_out ? "holdout" : "gcv";
  summary["plain_lambda"] = chosen.noise_edge;
  summary["holdout_rmse"] = chosen.Rmse();
  summary["offsets_holdout_rmse"] = candidates[0].Rmse();
  if (result.model.treatment.units != Side::kNone) {
    summary["holdout_in_spreads"] = InSpreads(chosen, result);
    summary["offsets_holdout_in_spreads"] = InSpreads(candidates[0], result);
  }
  for (const Candidate& candidate : std::span(candidates).subspan(1)) {
    summary["search"].push_back({{"lambda", candidate.lambda},
                                 {"rank", candidate.rank},
                                 {"holdout_rmse", candidate.Rmse()}});
  }
}

// Of a finished node: its own error in the round that scored the search's choice.
std::optional<double> ErrorOfChoice(const LoggedRun& log) {
  const auto chosen = NumberAt(log.summary, "chosen_round");
  for (auto round = log.rounds.rbegin(); chosen && round != log.rounds.rend(); ++round) {
    if (NumberAt(*round, "round") == chosen) return NumberAt(*round, "holdout_rmse");
  }
  return std::nullopt;
}

}  // namespace

Side ScaledSide(const SharedModel& model) {
  return model.treatment.units != Side::kNone ? model.treatment.units : model.weighted;
}

void SummariseValues(const FinishedFit& fit, Json& summary) {
  const SharedModel& model = fit.result.model;
  const Snapshot& last = fit.state;
  const bool units = model.treatment.units != Side::kNone;
  summary["scale"] = NameOf(ScaledSide(model));
  if (model.noise > 0)
    summary["noise"] = model.scale * last.census.typical_spread * std::sqrt(model.noise);
  if (last.warm.checked_rmse > 0) {
    summary["holdout_rmse"] = last.warm.checked_rmse;
    if (units) summary["holdout_in_spreads"] = last.warm.checked_error;
  }
  if (!last.search.candidates.empty()) AddSearch(fit.result, last.search, summary);
}

void AnnounceSearch(const FinishedFit& fit) {
  const SearchTrace& search = fit.state.search;
  if (search.candidates.empty()) return;
  const bool units = fit.result.model.treatment.units != Side::kNone;
  const auto error = [&](const Candidate& c) {
    return units ? InSpreads(c, fit.result) : c.Rmse();
  };
  Info("{} RMSE {:.5g}{}, against {:.5g} for the offsets alone",
       search.held_out ? "held-out" : "too few entries to hold out; estimated",
       error(search.candidates[search.chosen]), units ? " standard deviations" : "",
       error(search.candidates[0]));
}

// A plain ridge cannot stand in for a fit with units or weights.
void AdviseOnSkippingTheSearch(const FinishedFit& fit) {
  const SearchTrace& search = fit.state.search;
  if (search.candidates.empty() || fit.job.lambda || ScaledSide(fit.result.model) != Side::kNone)
    return;
  Info("to skip the search next time, at some cost in accuracy: --rank {} --lambda {:.2g}",
       fit.result.model.rank(), search.candidates[search.chosen].noise_edge);
}

void AnnounceScale(const FinishedFit& fit, Side side) {
  if (side != Side::kNone && fit.result.stop_reason != StopReason::kWithheld)
    Info("the {} each have their own scale (--scale {})", NameOf(side), NameOf(side));
}

std::string JudgeAccuracy(const LoggedRun& log) {
  const auto train = log.Latest("train_rmse");
  const bool units = log.summary.contains("holdout_in_spreads");
  const auto chosen = NumberAt(log.summary, units ? "holdout_in_spreads" : "holdout_rmse");
  const auto offsets =
      NumberAt(log.summary, units ? "offsets_holdout_in_spreads" : "offsets_holdout_rmse");
  if (chosen && offsets) {
    const double gain = *offsets > 0 ? 1 - *chosen / *offsets : 0;
    return fmt::format("{} RMSE is {:.5g}{}, against {:.5g} for the offsets alone: {}.",
                       TextAt(log.summary, "search_criterion") == "gcv"
                           ? "With too few entries to hold out, the estimated"
                           : "Held-out",
                       *chosen, units ? " standard deviations" : "", *offsets,
                       gain < kLeastGain
                           ? "low rank hardly helped"
                           : fmt::format("low rank removed {:.1f}% of the error", 100 * gain));
  }
  if (chosen && log.summary.contains("warm_start")) {
    return fmt::format(
        "It started warm, and its held-out RMSE of {:.5g}{} has not drifted from the last "
        "search's.",
        *chosen, units ? " standard deviations" : "");
  }
  if (!train) return "";
  if (const auto own = ErrorOfChoice(log)) {
    return fmt::format(
        "On this node's held-out entries, the chosen candidate's RMSE was {:.5g}. On its fitted "
        "entries, the final RMSE is {:.5g}.",
        *own, *train);
  }
  if (const auto holdout = log.Latest("holdout_rmse")) {
    // In a finished run, the latest candidate need not be the one that was kept.
    return log.summary.is_null()
               ? fmt::format("The latest RMSE is {:.5g} on fitted and {:.5g} on held-out entries.",
                             *train, *holdout)
               : fmt::format(
                     "RMSE on the fitted entries is {:.5g}. The center's log has the "
                     "chosen candidate's held-out error.",
                     *train);
  }
  if (const std::string earlier = TextAt(log.summary, "warm_start"); !earlier.empty()) {
    return fmt::format(
        "RMSE on the fitted entries is {:.5g}. It started warm from run {}, and held nothing out; "
        "`fedmc evaluate` measures it on other entries.",
        *train, Printable(earlier.substr(0, 8)));
  }
  return fmt::format(
      "RMSE on the fitted entries is {:.5g}. Nothing was held out; `fedmc evaluate` measures it on "
      "others.",
      *train);
}

std::string DescribeTreatments(const LoggedRun& log, const std::string& own) {
  std::vector<std::string> sentences;
  if (const std::string side = TextAt(log.summary, "scale"); side == "rows" || side == "columns")
    sentences.push_back(fmt::format("The {} each have their own scale.", side));
  if (!own.empty()) sentences.push_back(own);
  if (TextAt(log.summary, "transform") == "log")
    sentences.emplace_back("These errors are those of log(1 + value).");
  return Join(sentences, " ");
}

std::string JudgeBenefit(const LoggedRun& log, std::string_view scored, std::string_view gain) {
  if (!log.IsOfANode()) return "";
  const Json holdout = log.summary.value("holdout", Json::object());
  const auto model = NumberAt(holdout, "model_error");
  const auto means = NumberAt(holdout, "means_error");
  if (!model || !means || NumberAt(holdout, "entries").value_or(0) == 0)
    return std::string(kGainNeedsATest);
  const auto judge = [&](double other) {
    return *model < (1 - kLeastGain) * other ? "better" : "no better";
  };
  const auto interpolated = NumberAt(holdout, "interpolation_error");
  return fmt::format(
      "The model is {} than this node's own means: {}, {:.4g} against {:.4g}{}.{} {} tells whether "
      "joining helped.",
      judge(*means), scored, *model, *means,
      holdout.value("in_spreads", Json()) == true ? " standard deviations" : "",
      interpolated ? fmt::format(" It is {} than interpolation, which has {:.4g} there.",
                                 judge(*interpolated), *interpolated)
                   : "",
      gain);
}

}  // namespace fedmc::methods
