#include "server/run/summary.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/json_file.h"
#include "common/files/run_folder.h"
#include "methods/fit.h"

namespace fedmc::server {

Status WriteSummary(const CenterConfig& config, const RunState& state) {
  const methods::FitResult& result = state.result;
  Json summary{{"run_id", state.identity.run_id},
               {"program_version", ProgramVersion()},
               {"method", config.job.MethodName()},
               {"task", result.model.facts().task},
               {"rank", result.model.rank()},
               {"lambda", result.lambda},
               {"auto_rank", !config.job.rank},
               {"auto_lambda", !config.job.lambda && !config.job.is_paper_method()},
               {"biases", result.model.offsets},
               {"seed", config.job.seed},
               {"rounds", state.rounds},
               {"stop_reason", NameOf(result.stop_reason)},
               {"secure_aggregation", config.job.secure_aggregation},
               {"fit_seconds", state.fit_seconds},
               {"bytes_up", state.bytes_up},
               {"bytes_down", state.bytes_down},
               {"rows", result.model.u.rows()},
               {"nodes", state.identity.roster.names},
               {"dropped_nodes", state.identity.roster.dropped},
               {"value_scale", result.model.scale},
               {"scale", NameOf(Side::kNone)},
               {"time", false},
               {"robust", result.model.treatment.screened},
               {"transform", config.job.transform}};
  if (state.train_rmse >= 0) summary["train_rmse"] = state.train_rmse;
  const methods::Snapshot& last = state.bookmark.snapshot;
  summary["entries"] =
      static_cast<uint64_t>(std::max(last.census.entries + last.census.withheld_entries, 0.0));
  summary["agreed_rows"] = config.agrees_rows();
  summary["min_row_columns"] = last.census.withholding.min_columns;
  summary["withheld_rows"] = static_cast<uint64_t>(last.census.withheld_rows);
  summary["withheld_entries"] = static_cast<uint64_t>(last.census.withheld_entries);
  if (last.census.latest_nodes > 0 && config.job.tunes())
    summary["nodes_holding_out_latest"] = static_cast<uint64_t>(last.census.latest_nodes);
  if (!last.warm.run_id.empty()) summary["warm_start"] = last.warm.run_id;
  RETURN_IF_ERROR(methods::MethodOf(config.job, last)
                      .Summarise({config.job, result, last, config.out}, summary));
  return WriteJsonFile(Path(config.out) / kSummaryFile, summary);
}

void AnnounceResult(const CenterConfig& config, const RunState& state) {
  const methods::FitResult& result = state.result;
  Info("finished after {} in {:.2f} s ({}): rank {}, lambda {:.4g}", Count(state.rounds, "round"),
       state.fit_seconds, NameOf(result.stop_reason), result.model.rank(), result.lambda);
  const methods::Snapshot& last = state.bookmark.snapshot;
  methods::MethodOf(config.job, last).Announce({config.job, result, last, config.out});
  if (result.stop_reason == methods::StopReason::kWithheld) return;
  if (result.stop_reason == methods::StopReason::kMaxRounds) {
    Warn("--max-rounds {} ended the fit before it converged; raise it for a better model",
         config.job.max_rounds);
  }
  if (config.job.rank && result.model.rank() < static_cast<size_t>(*config.job.rank)) {
    Warn("--rank {} is more than the matrix has rows or columns, so rank {} was fitted",
         *config.job.rank, result.model.rank());
  }
}

}  // namespace fedmc::server
