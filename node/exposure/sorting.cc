#include "node/exposure/sorting.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "common/algebra/linear_algebra.h"
#include "node/input/id_index.h"

namespace fedmc::node {
namespace {

constexpr size_t kFewestSorted = 10;
constexpr size_t kMostSorted = 1500;
// One entry adds less than this to a row's count, even with its weight in a ranking model.
constexpr double kHeaviestEntry = 2.5;

// For each row, how many entries it has among some, and the column of the last.
struct RowTally {
  explicit RowTally(size_t rows) : counts(rows), columns(rows) {}
  void Add(uint32_t row, uint32_t column) {
    ++counts[row];
    columns[row] = column;
  }
  std::vector<uint32_t> counts;
  std::vector<uint32_t> columns;
};

// The federation's, as every node is sent them. Empty if the model has none.
std::vector<double> SharedCountsOf(const SharedModel& shared) {
  return shared.variance_rule ? shared.variance_rule->counts : shared.ranking.popularity;
}

Matrix FactorsOfRows(const SharedModel& shared, const std::vector<uint32_t>& rows) {
  Matrix factors(rows.size(), shared.rank());
  for (size_t i = 0; i < rows.size(); ++i)
    std::ranges::copy(shared.u.row(rows[i]).first(shared.rank()), factors.row(i).begin());
  return factors;
}

// A residual has either sign, so opposite directions are near too.
Sorting SortByDirection(Matrix vectors, const std::vector<uint32_t>& owners) {
  for (size_t i = 0; i < vectors.rows(); ++i) {
    double squares = 0;
    for (const double cell : vectors.row(i)) squares += cell * cell;
    for (double& cell : vectors.row(i)) cell *= ReciprocalOrZero(std::sqrt(squares));
  }
  const Matrix cosines = Multiply(vectors, Transpose(vectors));
  std::map<uint32_t, double> sizes;
  for (const uint32_t owner : owners) ++sizes[owner];
  Sorting found{owners.size()};
  double asked = 0;
  for (size_t i = 0; i < owners.size(); ++i) {
    if (sizes[owners[i]] < 2) continue;
    // Among equals, as with one factor, the nearest is as good as drawn at random.
    constexpr double kRounding = 1e-12;
    double best = 0;
    for (size_t j = 0; j < owners.size(); ++j)
      best = std::max(best, j != i ? std::abs(cosines(i, j)) : 0);
    double nearest = 0;
    double same = 0;
    for (size_t j = 0; j < owners.size(); ++j) {
      if (j == i || std::abs(cosines(i, j)) < best - kRounding) continue;
      ++nearest;
      same += owners[j] == owners[i] ? 1 : 0;
    }
    ++asked;
    found.sorted += same * ReciprocalOrZero(nearest);
    found.chance += (sizes[owners[i]] - 1) / static_cast<double>(owners.size() - 1);
  }
  found.sorted *= ReciprocalOrZero(asked);
  found.chance *= ReciprocalOrZero(asked);
  return found;
}

std::vector<uint32_t> Picked(const std::vector<uint32_t>& numbers,
                             const std::vector<uint32_t>& places) {
  std::vector<uint32_t> picked;
  for (const uint32_t place : places) picked.push_back(numbers[place]);
  return picked;
}

// Adds the entries of `from` that `other` lacks. `rows` and `columns` give their places in `other`,
// and `name` the row and the column to tally them under.
template <typename Name>
void TallyMissing(const SparseColumns& from, const SparseColumns& other,
                  const std::vector<uint32_t>& rows, const std::vector<uint32_t>& columns,
                  Name name) {
  for (uint32_t k = 0; k < from.columns(); ++k) {
    for (uint64_t e = from.starts[k]; e < from.starts[k + 1]; ++e) {
      const uint32_t j = rows[from.rows[e]];
      if (j != kUnknownId && (columns[k] == kUnknownId || !other.Find(j, columns[k])))
        name(from.rows[e], k);
    }
  }
}

}  // namespace

std::optional<Sorting> SortRareRows(const Model& model, const SparseColumns& entries) {
  RowTally own(model.row_ids.size());
  for (uint32_t k = 0; k < entries.columns(); ++k) {
    for (uint64_t e = entries.starts[k]; e < entries.starts[k + 1]; ++e)
      own.Add(entries.rows[e], k);
  }
  const std::vector<double> counts = SharedCountsOf(model.shared);
  const double rare = 2.0 * model.shared.withholding.min_columns;
  std::vector<uint32_t> rows;
  for (uint32_t j = 0; j < own.counts.size(); ++j) {
    if (own.counts[j] == 1 && (counts.empty() || counts[j] < rare)) rows.push_back(j);
  }
  if (rows.size() < kFewestSorted || model.shared.rank() == 0) return std::nullopt;
  // The rows of a column stay together, since those are what is to be found.
  std::ranges::stable_sort(rows, {}, [&](uint32_t j) { return own.columns[j]; });
  rows.resize(std::min(rows.size(), kMostSorted));
  return SortByDirection(FactorsOfRows(model.shared, rows), Picked(own.columns, rows));
}

std::optional<Sorting> SortChanges(const Model& earlier, const SparseColumns& earlier_entries,
                                   const Model& model, const SparseColumns& entries) {
  if (earlier.shared.kind != model.shared.kind || earlier.shared.rank() == 0 ||
      model.shared.rank() == 0)
    return std::nullopt;
  const std::vector<uint32_t> rows_then = IdIndex(earlier.row_ids).FindAll(model.row_ids);
  const std::vector<uint32_t> rows_now = IdIndex(model.row_ids).FindAll(earlier.row_ids);
  const std::vector<uint32_t> columns_now = IdIndex(model.column_ids).FindAll(earlier.column_ids);
  RowTally changed(model.row_ids.size());
  TallyMissing(entries, earlier_entries, rows_then,
               IdIndex(earlier.column_ids).FindAll(model.column_ids),
               [&](uint32_t j, uint32_t k) { changed.Add(j, k); });
  TallyMissing(earlier_entries, entries, rows_now, columns_now, [&](uint32_t j, uint32_t k) {
    changed.Add(rows_now[j], columns_now[k] != kUnknownId ? columns_now[k] : entries.columns() + k);
  });

  const std::vector<bool> withheld_then = earlier.shared.withholding.Marks(earlier.row_ids.size());
  const std::vector<bool> withheld = model.shared.withholding.Marks(model.row_ids.size());
  const std::vector<double> counts_then = SharedCountsOf(earlier.shared);
  const std::vector<double> counts = SharedCountsOf(model.shared);
  const bool has_counts = !counts.empty() && !counts_then.empty();
  std::vector<uint32_t> common;
  std::vector<uint32_t> rows;
  double counted = 0;
  for (uint32_t j = 0; j < withheld.size(); ++j) {
    if (withheld[j] || rows_then[j] == kUnknownId || withheld_then[rows_then[j]]) continue;
    common.push_back(j);
    // A peer would pass over the rows that other parties have changed too.
    const double step = has_counts ? std::abs(counts[j] - counts_then[rows_then[j]]) : 0;
    if (changed.counts[j] != 1 || step >= kHeaviestEntry) continue;
    rows.push_back(j);
    counted += step > 1 / kHeaviestEntry ? 1 : 0;
  }
  if (rows.size() < kFewestSorted) return std::nullopt;
  counted /= static_cast<double>(rows.size());
  std::ranges::stable_sort(rows, {}, [&](uint32_t j) { return changed.columns[j]; });
  rows.resize(std::min(rows.size(), kMostSorted));

  // Two fits differ by a turn of the factors too, which least squares takes out.
  const Matrix then = FactorsOfRows(earlier.shared, Picked(rows_then, common));
  const Matrix turn = Multiply(SymmetricPower(InnerProducts(then, then), -1),
                               InnerProducts(then, FactorsOfRows(model.shared, common)));
  Matrix moves = FactorsOfRows(model.shared, rows);
  AddScaled(-1, Multiply(FactorsOfRows(earlier.shared, Picked(rows_then, rows)), turn), moves);
  Sorting found = SortByDirection(std::move(moves), Picked(changed.columns, rows));
  if (has_counts) found.counted = counted;
  return found;
}

}  // namespace fedmc::node
