#include "server/resume/checkpoint_v1.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "methods/values/squared_error.h"

namespace fedmc::server {
namespace {

// The fields of format 1 stand in a fixed order, so those of no use are read too.
template <typename T>
T Read(Archive& archive, std::string_view name) {
  T value{};
  archive.Field(name, value);
  return value;
}

// The mean squares of B that gave the variances, as far as `counts` tell them.
std::vector<double> MeanSquares(const SharedModel& model, double lambda,
                                const std::vector<double>& counts) {
  std::vector<double> squares(model.rank());
  if (counts.size() != model.variance.rows() || counts.empty()) return squares;
  const size_t j = std::max_element(counts.begin(), counts.end()) - counts.begin();
  for (size_t c = 0; c < squares.size() && counts[j] > 0; ++c) {
    if (model.variance(j, c) > 0)
      squares[c] = std::max(model.noise / model.variance(j, c) - lambda, 0.0) / counts[j];
  }
  return squares;
}

// A finished run did not store its counts, but noise / variance - lambda is a multiple of them. The
// closest two counts are taken to differ by one.
std::vector<double> CountsBehind(const SharedModel& model, double lambda) {
  std::vector<double> counts(model.u.rows());
  if (model.variance.empty() || !model.IsValid()) return counts;
  for (size_t j = 0; j < counts.size(); ++j) {
    if (model.variance(j, 0) > 0)
      counts[j] = std::max(model.noise / model.variance(j, 0) - lambda, 0.0);
  }
  std::vector<double> sorted = counts;
  std::sort(sorted.begin(), sorted.end());
  double unit = sorted.back();
  for (size_t j = 1; j < sorted.size(); ++j) {
    const double step = sorted[j] - sorted[j - 1];
    if (step > 1e-9 * sorted.back()) unit = std::min(unit, step);
  }
  for (double& count : counts) count = unit > 0 ? std::round(count / unit) : 0;
  return counts;
}

// Nor did it store the ridge of the row offsets, which follows from them and the noise.
void RecoverRowOffsetRidge(const std::vector<double>& counts, methods::Estimate& estimate) {
  const Matrix offsets = estimate.RowOffsets();
  const double squares = Dot(offsets, offsets);
  for (int turn = 0; turn < 10 && squares > 0; ++turn) {
    const double ridge =
        estimate.noise * methods::RowOffsetFreedom(counts, estimate.row_offset_ridge) / squares;
    if (ridge > 0) estimate.row_offset_ridge = std::min(ridge, methods::kStiffestRidge);
  }
}

// With no rows if `model` is not yet a model.
methods::Estimate ToEstimate(const SharedModel& model, double lambda, double row_offset_ridge,
                             const std::vector<double>& counts) {
  if (model.u.rows() == 0 || !model.IsValid()) return {};
  return {model.u,
          model.offsets,
          std::vector(model.rank(), lambda),
          row_offset_ridge,
          model.offsets ? model.ridge.back() : 0,
          model.noise,
          model.noise > 0 ? MeanSquares(model, lambda, counts) : std::vector<double>()};
}

methods::Estimate ReadEstimate(Archive& archive, std::string_view name,
                               const std::vector<double>& counts) {
  methods::Estimate estimate;
  archive.Group(name, [&] {
    const auto model = Read<SharedModel>(archive, "model");
    const auto lambda = Read<double>(archive, "lambda");
    estimate = ToEstimate(model, lambda, Read<double>(archive, "row_offset_ridge"), counts);
    for (const char* block : {"curvature", "moments"}) Read<Matrix>(archive, block);
    constexpr int kScalarsThen = 10;
    for (int i = 0; i < kScalarsThen; ++i) Read<double>(archive, "scalar");
  });
  return estimate;
}

// Returns the reason, if it had stopped.
methods::StopReason ReadStopping(Archive& archive, methods::StoppingRule& rule) {
  methods::StopReason reason = methods::StopReason::kNone;
  archive.Group("stopping", [&] {
    archive.Field("last", rule.last_loss);
    archive.Field("lowest", rule.lowest_loss);
    archive.Field("slow", rule.slow_iterations);
    archive.Field("since_lowest", rule.iterations_since_lowest);
    methods::PersistStopReason(archive, "reason", reason);
  });
  return reason;
}

// Returns its lowest point. A descent starts afresh from there.
methods::Estimate ReadDescent(Archive& archive, std::string_view name,
                              const std::vector<double>& counts) {
  methods::Estimate estimate;
  archive.Group(name, [&] {
    estimate = ReadEstimate(archive, "estimate", counts);
    Read<Matrix>(archive, "gradient");
    Read<double>(archive, "loss");
    Read<int32_t>(archive, "rounds");
    Read<std::vector<Matrix>>(archive, "memory.steps");
    Read<std::vector<Matrix>>(archive, "memory.gradient_changes");
    Read<std::vector<double>>(archive, "memory.curvatures");
    Read<Matrix>(archive, "direction");
    Read<double>(archive, "step");
    Read<int32_t>(archive, "rejections");
    methods::StoppingRule unused;
    ReadStopping(archive, unused);
  });
  return estimate;
}

void ReadPower(Archive& archive, methods::Iteration& iteration) {
  Read<int32_t>(archive, "power.iterations");
  const auto vectors = Read<Matrix>(archive, "power.vectors");
  archive.Field("power.singular_values", iteration.singular_values);
  if (!vectors.empty()) iteration.longest_start_row = LongestRow(vectors);
}

// Leaves `snapshot` as it is unless the census was complete.
void ReadCensus(Archive& archive, const Roster& roster, methods::Snapshot& snapshot) {
  Read<int32_t>(archive, "census.passes");
  const bool done = Read<bool>(archive, "census.done");
  methods::Census census;
  archive.Field("census.shift", census.shift);
  archive.Field("census.scale", census.scale);
  archive.Field("census.columns", census.columns);
  archive.Field("census.entries", census.entries);
  archive.Field("census.counts", census.counts);
  archive.Field("census.solve_counts", census.solve_counts);
  // It may be from before a drop, in which case the first total will have it taken again.
  census.nodes = static_cast<double>(roster.names.size());
  if (!done) return;
  snapshot.census = std::move(census);
  snapshot.stage = methods::Stage::kStart;
}

void ReadTrace(Archive& archive, std::string_view name, methods::Snapshot& snapshot) {
  archive.Group(name, [&] {
    const auto lambdas = Read<std::vector<double>>(archive, "lambdas");
    const auto ranks = Read<std::vector<int32_t>>(archive, "ranks");
    const auto errors = Read<std::vector<double>>(archive, "errors");
    methods::SearchTrace& trace = snapshot.search;
    trace.held_out = Read<std::string>(archive, "criterion") != "gcv";
    const auto chosen_error = Read<double>(archive, "chosen_error");
    const auto plain_lambda = Read<double>(archive, "plain_lambda");
    if (lambdas.size() != errors.size() || ranks.size() != errors.size())
      return archive.Reject("errors");
    for (size_t i = 0; i < errors.size(); ++i) {
      trace.candidates.push_back({.move = i == 0 ? methods::Move::kOffsets : methods::Move::kLower,
                                  .lambda = lambdas[i],
                                  .rank = ranks[i],
                                  .score = errors[i],
                                  .fit_error = errors[i] / snapshot.census.scale,
                                  .noise_edge = plain_lambda,
                                  .nodes = snapshot.census.nodes});
      if (errors[i] == chosen_error) trace.chosen = static_cast<int32_t>(i);
    }
  });
}

void ReadSelfTuning(Archive& archive, methods::Snapshot& snapshot) {
  const methods::Census& census = snapshot.census;
  methods::Estimate current;
  methods::Estimate best;
  archive.Group("path", [&] {
    Read<int32_t>(archive, "stage");
    Read<int32_t>(archive, "offset_passes");
    current = ReadDescent(archive, "descent", census.solve_counts);
    methods::Iteration unused;
    ReadPower(archive, unused);
    Read<double>(archive, "drop");
    Read<bool>(archive, "overshot");
    Read<double>(archive, "last_fit_error");
    best = ReadEstimate(archive, "best", census.solve_counts);
    Read<int32_t>(archive, "stages_since_gain");
    archive.Field("cut_short", snapshot.search.cut_short);
    ReadTrace(archive, "trace", snapshot);
  });
  methods::Estimate refit = ReadDescent(archive, "refit", census.counts);
  if (refit.u.rows() > 0) {
    snapshot.stage = methods::Stage::kFit;
    snapshot.estimate = std::move(refit);
  } else if (best.u.rows() > 0) {
    snapshot.stage = methods::Stage::kSearch;
    snapshot.estimate = current.u.rows() > 0 ? std::move(current) : best;
    snapshot.best_settled = snapshot.best = std::move(best);
  }
}

void ReadRidgeFit(Archive& archive, methods::Snapshot& snapshot) {
  ReadDescent(archive, "offsets", {});
  methods::Iteration unused;
  ReadPower(archive, unused);
  snapshot.estimate = ReadDescent(archive, "descent", {});
  if (snapshot.estimate.u.rows() > 0) snapshot.stage = methods::Stage::kFit;
}

void ReadPaperMethod(Archive& archive, RunState& state) {
  methods::Snapshot& snapshot = state.bookmark.snapshot;
  methods::Iteration& iteration = snapshot.iteration;
  ReadPower(archive, iteration);
  auto u = Read<Matrix>(archive, "u");
  archive.Field("iteration", iteration.count);
  snapshot.stop_reason = ReadStopping(archive, iteration.stopping);
  Read<double>(archive, "nodes");
  if (state.identity.Has("--method altmin")) archive.Field("inner_step", iteration.inner_step);
  if (state.identity.Has("--method factgd")) {
    archive.Field("version", iteration.held_version);
    Read<Matrix>(archive, "next_u");
    // Halfway through an iteration: the nodes can still answer its first half again.
    if (!Read<Matrix>(archive, "mixing").empty() && iteration.count > 0) {
      --iteration.count;
      iteration.stopping = {};
    }
  }
  if (u.empty()) return;
  snapshot.stage = methods::Stage::kFit;
  snapshot.estimate.ridges.resize(u.columns());
  snapshot.estimate.u = std::move(u);
}

void ReadResult(Archive& archive, RunState& state) {
  methods::FitResult& result = state.result;
  archive.Field("model", result.model);
  archive.Field("lambda", result.lambda);
  methods::PersistStopReason(archive, "stop_reason", result.stop_reason);
  const SharedModel& model = result.model;
  methods::Snapshot& snapshot = state.bookmark.snapshot = methods::FirstSnapshot(model.u.rows());
  snapshot.stage = methods::Stage::kDone;
  snapshot.stop_reason = result.stop_reason;
  snapshot.census.shift = model.shift;
  snapshot.census.scale = model.scale;
  const std::vector<double> counts = CountsBehind(model, result.lambda);
  snapshot.warm.searched_entries = std::accumulate(counts.begin(), counts.end(), 0.0);
  snapshot.estimate =
      ToEstimate(model, result.lambda, model.ridge.empty() ? 0 : model.ridge.back(), counts);
  RecoverRowOffsetRidge(counts, snapshot.estimate);
  ReadTrace(archive, "search", snapshot);
}

}  // namespace

void ReadEndOfVersion1(Archive& archive, RunState& state) {
  state.bookmark.round = state.rounds;
  if (state.finished) return archive.Group("result", [&] { ReadResult(archive, state); });
  methods::Snapshot& snapshot = state.bookmark.snapshot;
  archive.Group("method", [&] {
    ReadCensus(archive, state.identity.roster, snapshot);
    if (!state.identity.Has("--method accelerated")) {
      ReadPaperMethod(archive, state);
    } else if (state.identity.Has("--rank auto") || state.identity.Has("--lambda auto")) {
      ReadSelfTuning(archive, snapshot);
    } else {
      ReadRidgeFit(archive, snapshot);
    }
  });
}

}  // namespace fedmc::server
