#include "cli/launch/party_comparison.h"

#include <algorithm>

#include "common/base/log.h"
#include "node/screening/gross_values.h"
#include "node/variables/encoding.h"

namespace fedmc::cli {

namespace {

// Empty if the table has its codebook's units already.
std::optional<node::SparseColumns> InCommonUnits(const node::Table& table) {
  const node::Codebook& codebook = table.field_order.codebook;
  if (std::ranges::all_of(codebook.variables, [](const node::Variable& own) {
        return own.factor == 1 && own.shift == 0;
      }))
    return std::nullopt;
  const node::CellVariables variables(codebook, table.row_ids, table.column_ids);
  node::SparseColumns data = table.data;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      if (const node::Variable* own = variables.At(data.rows[e], k))
        data.values[e] = own->factor * data.values[e] + own->shift;
    }
  }
  return data;
}

}  // namespace

void PartyComparison::Add(const std::string& file, const node::Table& table,
                          std::vector<uint32_t> places) {
  const size_t rows = table.row_ids.size();
  const std::optional<node::SparseColumns> converted = InCommonUnits(table);
  const node::SparseColumns& whole = converted ? *converted : table.data;
  const std::vector<uint64_t> gross = node::FindGrossValues(whole, rows);
  const node::SparseColumns screened =
      gross.empty() ? node::SparseColumns() : node::Without(whole, gross);
  const node::SparseColumns& data = gross.empty() ? whole : screened;
  if (parties_.empty()) origin_ = node::BulkOf(data.values).median;
  Party& party = parties_.emplace_back(
      Party{file, std::move(places), data.RowCounts(rows), node::MomentsOf(data.values, origin_)});
  if (table.field_order.transposed || node::NarrowSide(data, rows) == Side::kRows)
    party.rows = node::MomentsByRow(data, rows);
}

std::optional<std::string> PartyComparison::CompareValuesOf(const Party& party,
                                                            const Ids& catalogue) const {
  if (std::ranges::any_of(parties_, [](const Party& other) { return other.rows.empty(); })) {
    node::ValueMoments others;
    for (const Party& other : parties_) others = &other == &party ? others : others + other.values;
    return node::CompareValues(party.values, others, origin_);
  }
  std::vector<node::ValueMoments> totals(catalogue.size());
  for (const Party& other : parties_) {
    for (size_t j = 0; j < other.rows.size(); ++j)
      totals[other.places[j]] = totals[other.places[j]] + other.rows[j];
  }
  std::vector<node::RowLevels> levels(catalogue.size());
  for (size_t j = 0; j < party.rows.size(); ++j) {
    const node::ValueMoments& all = totals[party.places[j]];
    levels[party.places[j]] = {static_cast<double>(party.rows[j].count), party.rows[j].Mean(),
                               static_cast<double>(all.count), all.Mean(), all.Deviation()};
  }
  return node::CompareEachRow(catalogue, levels);
}

void PartyComparison::WarnOfMisfits(const Ids& catalogue, bool of_values) const {
  std::vector<uint64_t> totals(catalogue.size());
  for (const Party& party : parties_) {
    for (size_t j = 0; j < party.places.size(); ++j) totals[party.places[j]] += party.row_counts[j];
  }
  for (const Party& party : parties_) {
    std::vector<uint64_t> own(totals.size());
    std::vector<uint64_t> others = totals;
    for (size_t j = 0; j < party.places.size(); ++j)
      others[party.places[j]] -= own[party.places[j]] = party.row_counts[j];
    if (const auto warning = node::CompareRows(catalogue, own, others))
      Warn("{}: {}", party.file, *warning);
    if (const auto warning = of_values ? CompareValuesOf(party, catalogue) : std::nullopt)
      Warn("{}: its values {}", party.file, *warning);
  }
}

}  // namespace fedmc::cli
