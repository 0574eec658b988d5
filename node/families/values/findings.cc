#include "node/families/values/findings.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/text.h"
#include "node/model/observed_ranges.h"
#include "node/screening/comparison.h"
#include "node/variables/advice.h"

namespace fedmc::node {
namespace {

std::string ListCells(const Model& model, const Table& table, const std::vector<Cell>& cells) {
  const Codebook& codebook = table.field_order.codebook;
  const CellVariables variables(codebook, table.row_ids, table.column_ids);
  return JoinFirst(
      cells.size(),
      [&](size_t i) {
        const auto [row, column, value] = cells[i];
        const Variable* variable = variables.At(row, column);
        const std::string cell = NameCell(table, row, column);
        if (HasSine(variable, codebook.side) || column + table.sine_columns >= table.data.columns())
          return "the angle in " + cell;
        const auto shown = [&](double fitted) {
          return variable != nullptr && variable->IsEncoded() && !variable->IsUnordered()
                     ? Decode(*variable, fitted)
                     : fitted;
        };
        return fmt::format("{:.10g} in {}, where the model has {:.4g}", shown(value), cell,
                           shown(model.Predict(row, column)));
      },
      "; ");
}

// From some of the columns and rows, if there are many.
void AdviseOnFills(const Model& model, const Table& table, const SparseColumns& fitted,
                   std::vector<Finding>& findings) {
  constexpr size_t kSampledLines = 300;
  const ObservedRanges ranges(model, fitted);  // the transform keeps a value's sign
  NegativeFills fills;
  ImpossibleFills impossible(table);
  for (size_t k = 0; k < fitted.columns(); k += fitted.columns() / kSampledLines + 1) {
    const std::span<const uint32_t> rows(fitted.rows.data() + fitted.starts[k],
                                         fitted.Column(k).size());
    for (size_t j = 0; j < model.row_ids.size(); j += model.row_ids.size() / kSampledLines + 1) {
      if (std::ranges::binary_search(rows, j)) continue;
      const double fill = model.Predict(j, k);
      fills.Add(fill, ranges.At(j, k).lowest >= 0);
      impossible.Add(j, k, fill);
    }
  }
  if (const std::optional<std::string> advice = fills.Advice(model))
    findings.push_back({"negative_fills",
                        *advice + (model.value_range.empty()
                                       ? "; --types auto finds the bounds and the scale by itself"
                                       : "")});
  if (const auto advice = impossible.Advice(); advice && model.value_range.empty())
    findings.push_back({"untyped", *advice});
}

// The others' moments about the federation's mean, from its spread and this node's moments.
ValueMoments OfOthers(double count, double spread, const ValueMoments& own) {
  return ValueMoments{count, 0, count * static_cast<long double>(spread) * spread} - own;
}

std::vector<RowLevels> LevelsOfRows(const SharedModel& shared, const SparseColumns& data,
                                    const std::vector<double>& counts) {
  std::vector<RowLevels> rows;
  for (const ValueMoments& own : MomentsByRow(data, counts.size())) {
    const size_t j = rows.size();
    rows.push_back({static_cast<double>(own.count), own.Mean(), counts[j],
                    shared.treatment.row_levels[j], shared.treatment.row_spreads[j]});
  }
  return rows;
}

}  // namespace

std::vector<Finding> InspectFit(const Family& family, const Model& model,
                                const WorkingEntries& entries, const SparseColumns& fitted,
                                const std::vector<Cell>& far) {
  const Table& table = entries.table();
  const std::vector<Cell>& gross = entries.gross();
  std::vector<Finding> findings;
  if (!gross.empty()) {
    findings.push_back({"outliers", fmt::format("{} set aside as too extreme (see --robust): {}",
                                                Count(gross.size(), "value was", "values were"),
                                                ListCells(model, table, gross))});
  }
  if (!far.empty()) {
    findings.push_back(
        {"outliers", fmt::format("the pull of {} was limited (see --robust): {}",
                                 Count(far.size(), "outlier"), ListCells(model, table, far))});
  }
  const bool plain_ridge = model.method == "accelerated" && model.shared.noise == 0 &&
                           model.shared.treatment.units == Side::kNone;
  if (const Side side = plain_ridge ? NarrowSide(fitted, model.row_ids.size()) : Side::kNone;
      side != Side::kNone) {
    findings.push_back(
        {"mixed_units",
         fmt::format(
             "its {0} differ widely in mean or standard deviation, and this fit took all values to "
             "be in one unit; if they are not, pass --scale {0}, or leave out --lambda",
             NameOf(side))});
  }
  if (const std::string empty = DescribeEmptyRows(family, model); !empty.empty())
    findings.push_back({"empty_rows", empty + "; predictions there have the basis new-row"});
  if (std::string rows = DescribeUnmeasuredRows(model); !rows.empty())
    findings.push_back({"unmeasured", std::move(rows)});
  AdviseOnFills(model, table, fitted, findings);
  return findings;
}

std::vector<Finding> CompareValuesWithPeers(const Ids& row_ids, const SharedModel& shared,
                                            const SparseColumns& fitted) {
  const bool by_row = shared.treatment.units == Side::kRows;
  std::vector<Finding> findings;
  const ValueMoments own = MomentsOf(fitted.values, shared.shift);
  // With no counts, the whole federation stands in for the others.
  ValueMoments others = OfOthers(static_cast<double>(own.count), shared.scale, {});
  if (shared.variance_rule) {
    const std::vector<double>& counts = shared.variance_rule->counts;
    const std::vector<uint64_t> own_counts = fitted.RowCounts(counts.size());
    std::vector<uint64_t> other_counts;
    for (size_t j = 0; j < counts.size(); ++j)
      other_counts.push_back(static_cast<uint64_t>(
          std::clamp(counts[j] - static_cast<double>(own_counts[j]), 0.0, 1e18)));
    if (by_row && shared.offsets) {
      if (const auto warning =
              CompareEachRow(row_ids, LevelsOfRows(shared, fitted, counts), shared.treatment))
        findings.push_back({"far_values", "this node's values " + *warning});
    }
    if (const auto warning = CompareRows(row_ids, own_counts, other_counts))
      findings.push_back({"few_shared_rows", *warning});
    others = OfOthers(std::accumulate(counts.begin(), counts.end(), 0.0), shared.scale, own);
  }
  // Without offsets the scale is no standard deviation.
  if (by_row || !shared.offsets) return findings;
  if (const auto warning = CompareValues(own, others, shared.shift)) {
    findings.push_back(
        {"far_values", fmt::format("{} {}",
                                   shared.treatment.log ? "the logarithms of this node's values"
                                                        : "this node's values",
                                   *warning)});
  }
  return findings;
}

std::vector<Cell> FarthestFirst(std::vector<std::pair<double, Cell>> far) {
  std::ranges::stable_sort(far, std::greater(), &std::pair<double, Cell>::first);
  std::vector<Cell> cells;
  for (const auto& [size, cell] : far) cells.push_back(cell);
  return cells;
}

std::vector<Cell> CappedOutliers(const Model& model, const SparseColumns& data) {
  constexpr double kCaps = 2;
  constexpr double kMeanResiduals = 12;
  const SharedModel& shared = model.shared;
  const bool by_row = shared.treatment.units == Side::kRows ||
                      (shared.treatment.units == Side::kNone && shared.weighted == Side::kRows);
  std::vector<std::pair<double, double>> sizes(by_row ? shared.u.rows() : data.columns());
  std::vector<std::pair<double, Cell>> far;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const uint32_t j = data.rows[e];
      const double size = std::abs(model.ResidualOf(j, k, data.values[e]));
      auto& [count, sum] = sizes[by_row ? j : k];
      ++count;
      sum += std::min(size, shared.cap);
      if (size > kCaps * shared.cap)
        far.push_back({size, {j, k, shared.treatment.Restore(data.values[e])}});
    }
  }
  std::erase_if(far, [&](const std::pair<double, Cell>& item) {
    const auto [count, sum] = sizes[by_row ? item.second.row : item.second.column];
    return !(item.first > kMeanResiduals * sum / count);
  });
  return FarthestFirst(std::move(far));
}

}  // namespace fedmc::node
