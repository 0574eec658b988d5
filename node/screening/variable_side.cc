#include "node/screening/variable_side.h"

#include "node/screening/lines.h"

namespace fedmc::node {

bool HasDatedRows(const TableView& table) {
  return !table.row_ids.empty() &&
         (IsDate(table.row_ids[0]) || HasDaysOfYear({table.row_ids[0], table.row_ids.back()}));
}

Side SideOfVariables(const TableView& table) {
  constexpr double kLeastDensity = 0.2;
  constexpr size_t kMostVariablesDownTheSide = 200;
  const SparseColumns& data = table.data;
  const size_t rows = table.row_ids.size();
  if (table.order.valueless() || data.entries() == 0) return Side::kNone;
  if (HasDatedRows(table)) return Side::kColumns;
  const Side narrow = NarrowSide(data, rows);
  const bool is_sparse =
      static_cast<double>(data.entries()) <
      kLeastDensity * static_cast<double>(rows) * static_cast<double>(data.columns());
  if (!table.order.positions.empty() || is_sparse) return narrow;
  const bool rows_are_variables =
      table.order.transposed ||
      (narrow == Side::kRows && rows <= std::min(kMostVariablesDownTheSide, data.columns()));
  const size_t variables = rows_are_variables ? rows : data.columns();
  return data.entries() < kShortestLine * variables ? Side::kNone
         : rows_are_variables                       ? Side::kRows
                                                    : Side::kColumns;
}

}  // namespace fedmc::node
