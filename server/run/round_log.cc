#include "server/run/round_log.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"

namespace fedmc::server {
namespace {

std::string ProgressLine(const RoundRecord& record) {
  std::string line = fmt::format("round {:>3}  {:<7}  {:.2f} s", record.round, record.phase,
                                 record.elapsed_seconds);
  if (record.rank > 0) line += fmt::format("  rank {}  lambda {:.3g}", record.rank, record.lambda);
  if (record.train_rmse) line += fmt::format("  train {:.5g}", *record.train_rmse);
  if (record.holdout_rmse) line += fmt::format("  held-out {:.5g}", *record.holdout_rmse);
  if (record.holdout_ndcg) line += fmt::format("  held-out NDCG {:.4f}", *record.holdout_ndcg);
  return line;
}

std::string BriefLine(const RoundRecord& record, const RunProgress& progress) {
  std::string line = fmt::format("{}  round {}", ProgressBar(record.phase, progress), record.round);
  if (record.rank > 0) line += fmt::format("  rank {}", record.rank);
  if (const auto error = record.holdout_rmse ? record.holdout_rmse : record.train_rmse)
    line += fmt::format("  {} {:.4g}", record.holdout_rmse ? "held-out" : "train", *error);
  return line;
}

}  // namespace

Status LogRound(const JsonLinesWriter& log, const RoundRecord& record,
                const RunProgress& progress) {
  Json line{{"round", record.round},     {"phase", record.phase},
            {"seconds", record.seconds}, {"elapsed_seconds", record.elapsed_seconds},
            {"rank", record.rank},       {"lambda", record.lambda}};
  for (const auto& [key, value] : {std::pair{"loss", record.loss},
                                   {"train_rmse", record.train_rmse},
                                   {"holdout_rmse", record.holdout_rmse},
                                   {"unobserved_weight", record.unobserved_weight},
                                   {"holdout_ndcg", record.holdout_ndcg},
                                   {"gradient_norm", record.gradient_norm},
                                   {"step", record.step},
                                   {"subspace_change", record.subspace_change},
                                   {"noise_multiplier", record.noise_multiplier}}) {
    if (value) line[key] = *value;
  }
  line["bytes_up"] = record.bytes_up;
  line["bytes_down"] = record.bytes_down;
  for (const auto& [name, timing] : record.nodes) {
    Json& times = line["nodes"][name];
    if (!record.noise_multiplier) {
      times = {{"compute_seconds", timing.compute_seconds},
               {"wait_seconds", std::max(record.seconds - timing.compute_seconds, 0.0)}};
    }
    times["answer_seconds"] = timing.answer_seconds;
  }
  ShowProgress(ProgressLine(record), BriefLine(record, progress));
  return log.Append(line);
}

}  // namespace fedmc::server
