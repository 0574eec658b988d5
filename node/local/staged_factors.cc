// The part of StagedScorer that spells its predictions as factors.
#include <algorithm>

#include "common/algebra/linear_algebra.h"
#include "node/local/staged_scorer.h"

namespace fedmc::node {
namespace {

FactorPair WithOffsetsAsFactors(const FlatModel& flat) {
  const auto ones = [](const Matrix& like) {
    return Matrix(like.rows(), 1, std::vector(like.rows(), 1.0));
  };
  Matrix levels = flat.column_offsets;
  for (double& level : levels.cells()) level += flat.mean;
  return {SideBySide(flat.row_factors, SideBySide(flat.row_offsets, ones(flat.row_offsets))),
          SideBySide(flat.column_factors, SideBySide(ones(levels), levels))};
}

void AppendThoseInUse(const FactorPair& some, FactorPair& all) {
  const std::vector<ColumnSize> of_rows = MeasureColumns(some.rows);
  const std::vector<ColumnSize> of_columns = MeasureColumns(some.columns);
  std::vector<size_t> used;
  for (size_t c = 0; c < of_rows.size(); ++c) {
    if (of_rows[c].peak > 0 && of_columns[c].peak > 0) used.push_back(c);
  }
  all = {SideBySide(all.rows, SelectColumns(some.rows, used)),
         SideBySide(all.columns, SelectColumns(some.columns, used))};
}

}  // namespace

FactorPair StagedScorer::FactorsOfOwnModel(uint32_t owner, const FlatModel& shared) const {
  const NodeStage& node = nodes_[owner];
  const Model& model = view().trained();
  const FactorPair own = WithOffsetsAsFactors(Flatten(node.own->view().WholeModel()));
  const FactorPair usual = WithOffsetsAsFactors(shared);
  FactorPair lead{SideBySide(own.rows, usual.rows),
                  Matrix(view().columns(), own.rows.columns() + usual.rows.columns())};
  const Side units = model.shared.treatment.units;
  for (uint32_t j = 0; j < lead.rows.rows(); ++j) {
    const bool counts = OwnModelKnows(node, j) &&
                        (units != Side::kRows || model.UnitsAt(j, {.owner = owner}).spread > 0);
    const double weight = counts ? WeightOfOwnModel(node, j) : 0;
    for (double& cell : lead.rows.row(j)) cell *= weight;
  }
  for (uint32_t k = 0; k < view().columns(); ++k) {
    const ColumnFit fit = view().FitOf(k);
    if (fit.owner != owner || model.UnitsAt(kUnknownId, fit).spread <= 0) continue;
    auto cell = lead.columns.row(k).begin();
    for (const double factor : own.columns.row(PlaceOf(k))) *cell++ = factor;
    for (const double factor : usual.columns.row(k)) *cell++ = -factor;
  }
  return lead;
}

FactorPair StagedScorer::FactorsOfRows(uint32_t owner) const {
  const LocalStage& stage = *nodes_[owner].stage;
  const Model& model = view().trained();
  const size_t rows = model.row_ids.size();
  const size_t shifts = stage.row_shifts.columns();
  FactorPair pair{SideBySide(Resized(stage.row_shifts, rows, shifts),
                             Resized(stage.basis.vectors, rows, stage.basis.vectors.columns())),
                  {}};
  pair.columns = Matrix(view().columns(), pair.rows.columns());
  const bool rows_have_units = model.shared.treatment.units == Side::kRows;
  for (uint32_t j = 0; j < rows && rows_have_units; ++j) {
    for (double& cell : pair.rows.row(j)) cell *= model.UnitsAt(j, {.owner = owner}).spread;
  }
  for (uint32_t k = 0; k < view().columns(); ++k) {
    const ColumnFit fit = view().FitOf(k);
    if (fit.owner != owner) continue;
    const std::span<double> line = pair.columns.row(k);
    if (shifts > 0) *std::copy_n(fit.b, shifts - 1, line.begin()) = 1;
    std::ranges::copy(CoefficientsOf(k), line.subspan(shifts).begin());
    for (double& cell : line) cell *= rows_have_units ? 1 : model.UnitsAt(kUnknownId, fit).spread;
  }
  return pair;
}

FactorPair StagedScorer::LocalFactors() const {
  const size_t rows = view().trained().row_ids.size();
  const size_t columns = view().columns();
  FactorPair all{Matrix(rows, 0), Matrix(columns, 0)};
  std::optional<FlatModel> shared;
  for (uint32_t owner = 0; owner < nodes_.size(); ++owner) {
    AppendThoseInUse(FactorsOfRows(owner), all);
    if (nodes_[owner].own_weight == 0 && nodes_[owner].weight_at_own_times == 0) continue;
    if (!shared) shared = Flatten(view().WholeModel());
    AppendThoseInUse(FactorsOfOwnModel(owner, *shared), all);
  }
  if (all.rows.columns() <= std::min(rows, columns)) return all;
  if (columns <= rows)
    return {Multiply(all.rows, Transpose(all.columns)), Diagonal(std::vector(columns, 1.0))};
  return {Diagonal(std::vector(rows, 1.0)), Multiply(all.columns, Transpose(all.rows))};
}

}  // namespace fedmc::node
