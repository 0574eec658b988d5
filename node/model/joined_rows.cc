#include "node/model/joined_rows.h"

#include <algorithm>

namespace fedmc {
namespace {

void Append(std::span<const double> from, std::vector<double>& to) {
  to.insert(to.end(), from.begin(), from.end());
}

}  // namespace

JoinedRows::JoinedRows(Model& first)
    : all_{first.run_id, first.method,     first.row_ids, {}, std::move(first.shared),
           {},           first.field_order} {
  all_.empty_rows = first.empty_rows;
  all_.non_negative = first.non_negative;
  all_.value_range = first.value_range;
  all_.field_order.dates = first.field_order.time_reading;
  has_dates_ = SettlesDates(first.field_order.time_reading);
}

bool JoinedRows::Add(const Model& node) {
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
  if (!node.shared.IsTimed()) TakeOwnRows(node);
  return true;
}

bool JoinedRows::IsOfThisRun(const Model& node) const {
  const SharedModel& a = all_.shared;
  const SharedModel& b = node.shared;
  const bool alike = node.run_id == all_.run_id && a.withholding.rows == b.withholding.rows &&
                     a.u.rows() == b.u.rows() && a.treatment.units == b.treatment.units &&
                     a.weighted == b.weighted && a.IsRanking() == b.IsRanking() &&
                     a.timing.times == b.timing.times;
  if (!alike) return false;
  if (a.withholding.rows.empty()) return a.u == b.u;
  return a.variance_rule.has_value() == b.variance_rule.has_value() &&
         a.variance.size() == b.variance.size() &&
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

void JoinedRows::TakeOwnRows(const Model& node) {
  const SharedModel& own = node.shared;
  for (const uint32_t j : own.withholding.rows) {
    const auto take = [j](const std::vector<double>& from, std::vector<double>& to) {
      if (!from.empty()) to.push_back(from[j]);
    };
    if (std::ranges::binary_search(node.empty_rows, j)) empty_.push_back(own.u.rows() + count_);
    ++count_;
    Append(own.u.row(j), u_);
    if (!own.variance.empty()) Append(own.variance.row(j), variances_);
    if (own.variance_rule) take(own.variance_rule->counts, counts_);
    take(own.treatment.row_levels, levels_);
    take(own.treatment.row_spreads, spreads_);
    take(own.row_weights, weights_);
    take(own.ranking.popularity, popularity_);
  }
}

Model JoinedRows::Finish() && {
  SharedModel& shared = all_.shared;
  const auto extend = [this](std::vector<double>& cells, Matrix& matrix) {
    if (count_ == 0) return;
    cells.insert(cells.begin(), matrix.cells().begin(), matrix.cells().end());
    matrix = Matrix(matrix.rows() + count_, matrix.columns(), std::move(cells));
  };
  extend(u_, shared.u);
  if (!shared.variance.empty()) extend(variances_, shared.variance);
  if (shared.variance_rule) Append(counts_, shared.variance_rule->counts);
  Append(levels_, shared.treatment.row_levels);
  Append(spreads_, shared.treatment.row_spreads);
  Append(weights_, shared.row_weights);
  Append(popularity_, shared.ranking.popularity);
  all_.empty_rows.insert(all_.empty_rows.end(), empty_.begin(), empty_.end());
  return std::move(all_);
}

}  // namespace fedmc
