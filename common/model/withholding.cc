#include "common/model/withholding.h"

#include <algorithm>
#include <functional>

#include "common/base/text.h"

namespace fedmc {
namespace {

// Calls `visit` with each shared row's place among all rows, and among the shared ones.
template <typename Visit>
void ForEachShared(const std::vector<uint32_t>& withheld, size_t count, Visit visit) {
  for (size_t j = 0, skipped = 0; j < count; ++j) {
    if (skipped < withheld.size() && withheld[skipped] == j) {
      ++skipped;
    } else {
      visit(j, j - skipped);
    }
  }
}

}  // namespace

std::vector<bool> Withholding::Marks(size_t count) const {
  std::vector<bool> marks(count);
  for (const uint32_t j : rows) marks[j] = true;
  return marks;
}

Matrix Withholding::Narrowed(const Matrix& whole) const {
  Matrix narrow = Matrix::Unset(whole.rows() - rows.size(), whole.columns());
  ForEachShared(rows, whole.rows(), [&](size_t j, size_t i) {
    std::ranges::copy(whole.row(j), narrow.row(i).begin());
  });
  return narrow;
}

Matrix Withholding::Widened(Matrix narrow) const {
  if (rows.empty()) return narrow;
  Matrix whole(narrow.rows() + rows.size(), narrow.columns());
  ForEachShared(rows, whole.rows(), [&](size_t j, size_t i) {
    std::ranges::copy(narrow.row(i), whole.row(j).begin());
  });
  return whole;
}

void Withholding::Clear(Matrix& whole) const {
  if (whole.empty()) return;
  for (const uint32_t j : rows) std::ranges::fill(whole.row(j), 0);
}

bool Withholding::Fits(size_t count) const {
  if (rows.empty()) return min_columns >= 1;
  return min_columns >= 1 && rows.back() < count &&
         std::ranges::adjacent_find(rows, std::greater_equal()) == rows.end();
}

std::string AlarmAtWithholding(double withheld, double entries) {
  if (withheld <= entries / 2) return "";
  return fmt::format(
      ". THAT IS {} OF THE ENTRIES, so the parties learn {} from each other. With so few columns "
      "in a row, sharing it shows their values; if all parties accept that, lower "
      "min_row_columns in every node's policy and at the center",
      withheld < entries ? "MOST" : "ALL", withheld < entries ? "little" : "nothing");
}

std::optional<std::string> WarnOfFewColumns(double columns, size_t rank) {
  // A job of any rank asks for several products, and their vectors add up.
  constexpr size_t kFewestVectors = 20;
  if (columns == 0 || columns > static_cast<double>(std::max(rank, kFewestVectors)))
    return std::nullopt;
  return fmt::format(
      "the federation has only {}, too few for the totals to hide any: "
      "the center can work out a basis for their values, and U shows much of it to every node",
      Count(static_cast<uint64_t>(columns), "column"));
}

std::vector<uint32_t> RowsBelow(double fewest, const Matrix& counts) {
  std::vector<uint32_t> rows;
  for (uint32_t j = 0; j < counts.rows(); ++j) {
    if (counts(j, 0) < fewest) rows.push_back(j);
  }
  return rows;
}

}  // namespace fedmc
