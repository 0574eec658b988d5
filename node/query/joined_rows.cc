#include "node/query/joined_rows.h"

#include <algorithm>
#include <iterator>

#include "node/families/families.h"

namespace fedmc::node {

JoinedRows::JoinedRows(Model& first)
    : all_{first.run_id, first.method,     first.row_ids, {}, std::move(first.shared),
           {},           first.field_order} {
  all_.empty_rows = first.empty_rows;
  all_.non_negative = first.non_negative;
  all_.value_range = first.value_range;
  all_.field_order.dates = first.field_order.time_reading;
  has_dates_ = SettlesDates(first.field_order.time_reading);
}

bool JoinedRows::Add(Model& node) {
  if (!IsOfThisRun(node)) return false;
  std::erase_if(all_.empty_rows, [&](uint32_t j) {
    return !std::ranges::binary_search(node.empty_rows, j) &&
           !std::ranges::binary_search(all_.shared.withholding.rows, j);
  });
  // Where the nodes differ in that, a query must say which order its dates have.
  TimeReading& dates = all_.field_order.dates;
  if (const TimeReading own = node.field_order.time_reading; SettlesDates(own))
    dates = !std::exchange(has_dates_, true) || dates == own ? own : TimeReading::kNone;
  all_.non_negative = all_.non_negative && node.non_negative;
  if (all_.value_range.empty()) all_.value_range = node.value_range;
  TakeShortRows(node);
  if (FamilyOf(node).traits().fits_withheld_rows) TakeOwnRows(node);
  return true;
}

bool JoinedRows::IsOfThisRun(const Model& node) const {
  const SharedModel& a = all_.shared;
  const SharedModel& b = node.shared;
  const bool alike = node.run_id == all_.run_id && a.withholding.rows == b.withholding.rows &&
                     a.u.rows() == b.u.rows() && a.treatment.units == b.treatment.units &&
                     a.weighted == b.weighted && a.kind == b.kind &&
                     a.timing.times == b.timing.times;
  if (!alike) return false;
  if (a.withholding.rows.empty()) return a.u == b.u;
  return a.variance_rule.has_value() == b.variance_rule.has_value() &&
         a.variance.rows() == b.variance.rows() && a.width() == b.width() &&
         a.withholding.Narrowed(a.u) == a.withholding.Narrowed(b.u);
}

// Of the nodes' own measures of a short row, the first that rests on any entries serves all.
void JoinedRows::TakeShortRows(const Model& node) {
  const Treatment& own = node.shared.treatment;
  Treatment& all = all_.shared.treatment;
  if (own.units != Side::kRows) return;
  for (const uint32_t j : EmptySharedRows(node)) {
    if (all.row_levels[j] != all_.shared.shift) continue;
    all.row_levels[j] = own.row_levels[j];
    all.row_spreads[j] = own.row_spreads[j];
  }
}

void JoinedRows::TakeOwnRows(Model& node) {
  const std::vector<uint32_t>& withheld = node.shared.withholding.rows;
  for (const uint32_t j : withheld) {
    if (std::ranges::binary_search(node.empty_rows, j))
      empty_.push_back(node.shared.u.rows() + count_);
    ++count_;
  }
  for (const ModelField& field : WithRows(node.shared.Fields())) {
    for (const uint32_t j : withheld)
      std::ranges::copy(field.cells().subspan(j * field.width(), field.width()),
                        std::back_inserter(cells_[field.name]));
  }
}

Model JoinedRows::Finish() && {
  for (const ModelField& field : count_ > 0 ? WithRows(all_.shared.Fields()) : ModelFields()) {
    std::vector<double>& cells = cells_[field.name];
    cells.insert(cells.begin(), field.cells().begin(), field.cells().end());
    field.SetRows(field.rows() + count_, std::move(cells));
  }
  all_.empty_rows.insert(all_.empty_rows.end(), empty_.begin(), empty_.end());
  return std::move(all_);
}

}  // namespace fedmc::node
