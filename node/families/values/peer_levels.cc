#include "node/families/values/peer_levels.h"

#include <algorithm>
#include <cmath>

#include "node/screening/comparison.h"
#include "node/screening/level_agreement.h"

namespace fedmc::node {
namespace {

struct LevelsOfBoth {
  Levels own;
  Levels others;
};

// Each row's entries at all parties. Where the center has sent none, they are taken to be in
// proportion to the columns.
std::vector<double> CountsOfAll(const SharedModel& shared, const SparseColumns& own,
                                double own_columns) {
  if (shared.variance_rule) return shared.variance_rule->counts;
  std::vector<double> counts;
  for (const uint64_t count : own.RowCounts(shared.u.rows()))
    counts.push_back(static_cast<double>(count) * shared.columns / own_columns);
  return counts;
}

// None if this node has nearly all, since any error in the total would swamp the others' part.
double CountOfOthers(double count, double own_count) {
  constexpr double kLeastShare = 0.2;
  return count - own_count >= kLeastShare * count ? count - own_count : 0;
}

// A plain ridge is that of the column offsets too. One that is learned follows from the offsets.
double RidgeOfRowOffsets(const SharedModel& shared, const std::vector<double>& counts) {
  constexpr int kTurns = 10;
  if (shared.noise == 0) return shared.ridge[0];
  double squares = 0;
  for (size_t j = 0; j < counts.size(); ++j)
    squares += counts[j] > 0 ? shared.u(j, 0) * shared.u(j, 0) : 0;
  double ridge = 1;
  for (int turn = 0; turn < kTurns && squares > 0; ++turn) {
    double freedom = 0;
    for (const double count : counts) freedom += count / (count + ridge);
    ridge = shared.noise * freedom / squares;
  }
  return ridge;
}

// Where an offset has settled, the pulls of all entries in its row add up to that of the ridge.
LevelsOfBoth LevelsFromOffsets(const SharedModel& shared, const std::vector<double>& counts,
                               const SparseColumns& data, Kernel& kernel) {
  Model model;
  model.shared = shared;
  model.SetColumns(kernel.Fit(data, shared));
  const double cap = shared.cap > 0 ? shared.cap : INFINITY;
  std::vector<ValueMoments> residuals(counts.size());
  std::vector<double> pulls(counts.size());
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const double residual = model.ResidualOf(data.rows[e], k, data.values[e]);
      residuals[data.rows[e]].Add(residual);
      pulls[data.rows[e]] += std::abs(residual) > cap ? cap * cap / residual : residual;
    }
  }
  double squares = 0;
  double freedom = 0;
  for (const ValueMoments& row : residuals) {
    if (row.count < 2) continue;
    squares += static_cast<double>(row.count) * row.Deviation() * row.Deviation();
    freedom += static_cast<double>(row.count) - 1;
  }
  if (freedom == 0) return {};
  const double variance = squares / freedom;
  const double ridge = RidgeOfRowOffsets(shared, counts);
  LevelsOfBoth levels;
  levels.own.rows.resize(residuals.size());
  levels.others.rows.resize(residuals.size());
  for (size_t j = 0; j < residuals.size(); ++j) {
    const auto count = static_cast<double>(residuals[j].count);
    const double others = CountOfOthers(counts[j], count);
    if (count == 0 || others == 0) continue;
    const double offset = shared.u(j, 0);
    const double of_others = ridge * offset - pulls[j];
    levels.own.rows[j] = {count, offset + residuals[j].Mean(), variance};
    levels.others.rows[j] = {others, offset + of_others / others, std::max(shared.noise, variance)};
  }
  return levels;
}

// Variables differ by orders of magnitude, so they are compared on a scale that is logarithmic
// beyond their usual spread.
LevelsOfBoth LevelsFromUnits(const SharedModel& shared, const std::vector<double>& counts,
                             const SparseColumns& data) {
  const Treatment& all = shared.treatment;
  const std::vector<ValueMoments> rows = MomentsByRow(data, shared.u.rows());
  LevelsOfBoth levels;
  levels.own.rows.resize(rows.size());
  levels.others.rows.resize(rows.size());
  std::vector<double> spreads;
  for (const ValueMoments& row : rows) {
    if (row.count > 1 && row.Deviation() > 0) spreads.push_back(row.Deviation());
  }
  if (spreads.empty()) return levels;
  std::ranges::sort(spreads);
  const auto level_of = [unit = spreads[spreads.size() / 2]](double count, double mean,
                                                             double spread) {
    const double half =
        (std::asinh((mean + spread) / unit) - std::asinh((mean - spread) / unit)) / 2;
    return Level{count, std::asinh(mean / unit), half * half};
  };
  for (size_t j = 0; j < rows.size(); ++j) {
    const auto count = static_cast<double>(rows[j].count);
    const double others = CountOfOthers(counts[j], count);
    if (count < 2 || others == 0 || all.row_spreads[j] == kUnmeasured) continue;
    const double mean = all.row_levels[j] + count / others * (all.row_levels[j] - rows[j].Mean());
    levels.own.rows[j] = level_of(count, rows[j].Mean(), rows[j].Deviation());
    levels.others.rows[j] = level_of(others, mean, all.row_spreads[j]);
  }
  return levels;
}

}  // namespace

void NoteOffsetsAlone(const Request& request, Workspace& work) {
  const SharedModel& model = request.model;
  std::optional<Request>& noted = work.offsets_alone;
  if (!request.Is<GradientAsk>() || !model.offsets || model.weighted != Side::kNone ||
      (noted && noted->model.variance_rule))
    return;
  if (model.rank() == 0) {
    noted = request;
  } else if (noted && model.variance_rule && noted->split.parts == request.split.parts &&
             noted->split.solve == request.split.solve) {
    noted->model.variance_rule = VarianceRule{model.variance_rule->counts, {}, {}};
  }
}

std::optional<Finding> CompareLevelsWithPeers(Workspace& work) {
  if (!work.offsets_alone) return std::nullopt;
  const Request& request = *work.offsets_alone;
  const SharedModel& shared = request.model;
  const SparseColumns data = work.EntriesFor(request).InParts(request.split.solve);
  const auto columns = static_cast<double>(data.columns() - data.EmptyColumns().size());
  if (columns == 0) return std::nullopt;
  const std::vector<double> counts = CountsOfAll(shared, data, columns);
  auto [own, others] = shared.treatment.units == Side::kRows
                           ? LevelsFromUnits(shared, counts, data)
                           : LevelsFromOffsets(shared, counts, data, work.kernel);
  own.columns = columns;
  others.columns = shared.columns - columns;
  const std::optional<std::string> warning = CompareLevels(own, others, "rows' levels");
  return warning ? std::optional(Finding{"other_levels", *warning}) : std::nullopt;
}

}  // namespace fedmc::node
