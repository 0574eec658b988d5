#include "server/run/summary.h"

#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/json_file.h"
#include "common/files/run_folder.h"
#include "common/privacy/accountant.h"
#include "common/privacy/ledger.h"
#include "server/time/seasons.h"

namespace fedmc {

namespace {

double InSpreads(const Candidate& candidate, const FitResult& result) {
  return candidate.whole_error > 0 ? candidate.whole_error : candidate.score / result.model.scale;
}

Status AddPrivacy(const CenterConfig& config, Json& summary) {
  ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Open(Path(config.out) / kLedgerFile));
  summary["epsilon"] =
      std::min(ShownEpsilon(ledger.Cost(), config.job.Delta()), config.job.epsilon);
  summary["delta"] = config.job.Delta();
  for (const Draw& draw : ledger.draws()) summary["noise_multipliers"].push_back(draw.multiplier);
  return OkStatus();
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

void AddRanking(const FitResult& result, const SearchTrace& search, Json& summary) {
  summary["unobserved_weight"] = result.model.ranking.unobserved;
  if (search.listed_columns == 0) return;
  summary["search_criterion"] = "ndcg";
  summary["holdout_columns"] = static_cast<uint64_t>(search.listed_columns);
  summary["holdout_ndcg"] = search.candidates[search.chosen].ndcg;
  summary["popular_holdout_ndcg"] = search.popular_ndcg;
  for (const Candidate& candidate : search.candidates) {
    summary["search"].push_back({{"lambda", candidate.lambda},
                                 {"rank", candidate.rank},
                                 {"unobserved_weight", candidate.unobserved},
                                 {"holdout_ndcg", candidate.ndcg},
                                 {"compared_ndcg", 1 - candidate.score}});
  }
}

void AnnounceSearch(const CenterConfig& config, const FitResult& result,
                    const SearchTrace& search) {
  const Candidate& chosen = search.candidates[search.chosen];
  const bool units = result.model.treatment.units != Side::kNone;
  const auto error = [&](const Candidate& c) { return units ? InSpreads(c, result) : c.Rmse(); };
  Info("{} RMSE {:.5g}{}, against {:.5g} for the offsets alone",
       search.held_out ? "held-out" : "too few entries to hold out; estimated", error(chosen),
       units ? " standard deviations" : "", error(search.candidates[0]));
  if (search.interpolated_rmse > 0) {
    Info("interpolating each column gives {:.5g} on the same entries",
         units ? search.interpolated_error : search.interpolated_rmse);
  }
  // A plain ridge cannot stand in for a fit with units, weights or time.
  if (!config.job.lambda && result.model.ScaledSide() == Side::kNone && !result.model.IsTimed()) {
    Info("to skip the search next time, at some cost in accuracy: --rank {} --lambda {:.2g}",
         result.model.rank(), chosen.noise_edge);
  }
}

void AnnounceLists(const FitResult& result, const SearchTrace& search) {
  if (search.listed_columns == 0) return;
  const double ndcg = search.candidates[search.chosen].ndcg;
  Log(ndcg > search.popular_ndcg ? Severity::kInfo : Severity::kWarning,
      fmt::format("held-out NDCG@{} {:.4f}, against {:.4f} for the most popular rows",
                  kReportedListLength, ndcg, search.popular_ndcg));
  Info(
      "to skip the search next time: --task ranking --rank {} --lambda {:.2g} --unobserved-weight "
      "{:.2g}",
      result.model.rank(), result.lambda, result.model.ranking.unobserved);
}

}  // namespace

Status WriteSummary(const CenterConfig& config, const RunState& state) {
  const FitResult& result = state.result;
  Json summary{{"run_id", state.identity.run_id},
               {"program_version", ProgramVersion()},
               {"method", config.job.MethodName()},
               {"task", result.model.IsRanking() ? "ranking" : "values"},
               {"rank", result.model.rank()},
               {"lambda", result.lambda},
               {"auto_rank", !config.job.rank},
               {"auto_lambda", !config.job.lambda && !config.job.is_paper_method()},
               {"biases", result.model.offsets},
               {"seed", config.job.seed},
               {"rounds", state.rounds},
               {"stop_reason", result.stop_reason},
               {"secure_aggregation", config.job.secure_aggregation},
               {"fit_seconds", state.fit_seconds},
               {"bytes_up", state.bytes_up},
               {"bytes_down", state.bytes_down},
               {"rows", result.model.u.rows()},
               {"nodes", state.identity.roster.names},
               {"dropped_nodes", state.identity.roster.dropped},
               {"value_scale", result.model.scale},
               {"scale", NameOf(result.model.ScaledSide())},
               {"time", result.model.IsTimed()},
               {"robust", result.model.treatment.screened},
               {"transform", config.job.transform}};
  if (state.train_rmse >= 0) summary["train_rmse"] = state.train_rmse;
  const Snapshot& last = state.bookmark.snapshot;
  summary["entries"] =
      static_cast<uint64_t>(std::max(last.census.entries + last.census.withheld_entries, 0.0));
  summary["agreed_rows"] = config.agrees_rows();
  summary["min_row_columns"] = last.census.withholding.min_columns;
  summary["withheld_rows"] = static_cast<uint64_t>(last.census.withheld_rows);
  summary["withheld_entries"] = static_cast<uint64_t>(last.census.withheld_entries);
  if (config.job.is_private()) RETURN_IF_ERROR(AddPrivacy(config, summary));
  if (const double noise = result.model.noise; noise > 0)
    summary["noise"] = result.model.scale * last.census.typical_spread * std::sqrt(noise);
  if (const Series& series = last.estimate.series; !series.seasons.empty())
    summary["period"] = RowsInASeason(last.census.times, series.seasons[0]);
  if (last.search.interpolated_rmse > 0) {
    summary["interpolation_holdout_rmse"] = last.search.interpolated_rmse;
    if (result.model.treatment.units != Side::kNone)
      summary["interpolation_holdout_in_spreads"] = last.search.interpolated_error;
  }
  if (last.warm.checked_rmse > 0) {
    summary["holdout_rmse"] = last.warm.checked_rmse;
    if (result.model.treatment.units != Side::kNone)
      summary["holdout_in_spreads"] = last.warm.checked_error;
  }
  if (!last.warm.run_id.empty()) summary["warm_start"] = last.warm.run_id;
  if (result.model.IsRanking()) {
    AddRanking(result, last.search, summary);
  } else if (!last.search.candidates.empty()) {
    AddSearch(result, last.search, summary);
  }
  return WriteJsonFile(Path(config.out) / kSummaryFile, summary);
}

void AnnounceResult(const CenterConfig& config, const RunState& state) {
  const FitResult& result = state.result;
  Info("finished after {} in {:.2f} s ({}): rank {}, lambda {:.4g}", Count(state.rounds, "round"),
       state.fit_seconds, result.stop_reason, result.model.rank(), result.lambda);
  if (const SearchTrace& search = state.bookmark.snapshot.search; result.model.IsRanking()) {
    AnnounceLists(result, search);
  } else if (!search.candidates.empty()) {
    AnnounceSearch(config, result, search);
  }
  if (result.stop_reason == "withheld") return;
  if (config.job.is_private()) {
    Info("each column has differential privacy, at epsilon {} and delta {}", config.job.epsilon,
         config.job.Delta());
  }
  if (result.stop_reason == "budget")
    Warn("a round had to be repeated with new noise, so the budget ran out before the last one");
  if (const Side side = result.model.ScaledSide(); side != Side::kNone)
    Info("the {} each have their own scale (--scale {})", NameOf(side), NameOf(side));
  if (result.stop_reason == "max_rounds") {
    Warn("--max-rounds {} ended the fit before it converged; raise it for a better model",
         config.job.max_rounds);
  }
  if (config.job.rank && result.model.rank() < static_cast<size_t>(*config.job.rank)) {
    Warn("--rank {} is more than the matrix has rows or columns, so rank {} was fitted",
         *config.job.rank, result.model.rank());
  }
}

}  // namespace fedmc
