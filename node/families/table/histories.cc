#include "node/families/table/histories.h"

#include <cmath>

namespace fedmc::node {
namespace {

void AddCell(double value, Censoring censoring, size_t place, const RecordLayout& layout,
             const SiteFit& site, History& history) {
  // In standard deviations. Such a value would only wreck its record's other fills.
  constexpr double kFarthest = 50;
  const auto standardised = [&](double x) {
    return (x - site.levels[place]) / site.spreads[place];
  };
  const double z = standardised(value);
  const bool is_used =
      layout.category_of[place] != kNoPlace ? !std::isnan(z) : std::abs(z) <= kFarthest;
  history.is_empty = history.is_empty && !is_used;
  if (is_used && censoring != Censoring::kNone) {
    const bool is_below = censoring == Censoring::kBelow;
    const double end =
        standardised(is_below ? layout.bounds[place].lowest : layout.bounds[place].highest);
    history.limits.push_back(
        {static_cast<uint32_t>(history.gaps.size()),
         is_below ? Bounds{end < z ? end : -INFINITY, z} : Bounds{z, end > z ? end : INFINITY}});
  }
  const bool is_gap = !is_used || censoring != Censoring::kNone;
  if (is_gap) history.gaps.push_back(history.cells.size());
  history.cells.push_back(is_gap ? NAN : z);
}

// Of the last record of `history`.
void AddCategories(std::span<const double> record, const RecordLayout& layout, History& history) {
  const size_t first = history.cells.size() - layout.size();
  for (uint32_t c = 0; c < layout.categories.size(); ++c) {
    const std::vector<uint32_t>& places = layout.categories[c].places;
    if (std::ranges::none_of(places, [&](uint32_t place) { return std::isnan(record[place]); })) {
      const auto level =
          std::ranges::find_if(places, [&](uint32_t place) { return record[place] > 0; });
      history.known.push_back({c, static_cast<uint32_t>(level - places.begin())});
      continue;
    }
    // A center may have hidden only some of its levels.
    if (!std::ranges::all_of(places, [&](uint32_t place) { return std::isnan(record[place]); }))
      continue;
    History::OpenCategory& open = history.open.emplace_back(History::OpenCategory{c, {}});
    for (const uint32_t place : places)
      open.gaps.push_back(std::ranges::lower_bound(history.gaps, first + place) -
                          history.gaps.begin());
  }
}

std::shared_ptr<const History> LevelsAlone(const History& history, const RecordLayout& layout) {
  if (history.open.empty() || history.open.size() + history.known.size() < 2) return nullptr;
  History levels{history.columns};
  std::vector<uint32_t> new_gaps(history.cells.size());
  for (size_t first = 0; first < history.cells.size(); first += layout.size()) {
    for (const uint32_t place : layout.level_places) {
      new_gaps[first + place] = levels.gaps.size();
      if (std::isnan(history.cells[first + place])) levels.gaps.push_back(levels.cells.size());
      levels.cells.push_back(history.cells[first + place]);
    }
  }
  levels.open = history.open;
  for (History::OpenCategory& open : levels.open) {
    for (uint32_t& gap : open.gaps) gap = new_gaps[history.gaps[gap]];
  }
  return std::make_shared<const History>(std::move(levels));
}

}  // namespace

Matrix ReadRecords(const RecordLayout& layout, const SparseColumns& data, PartRange parts,
                   std::span<const uint32_t> hidden_pairs) {
  Matrix records(data.columns(), layout.size());
  std::vector<double> by_row(layout.place_of_row.size());
  std::vector<bool> is_level(by_row.size());
  for (size_t j = 0; j < by_row.size(); ++j)
    is_level[j] = layout.place_of_row[j] != kNoPlace &&
                  layout.category_of[layout.place_of_row[j]] != kNoPlace;
  for (const RecordLayout::Category& category : layout.categories)
    is_level[category.reference] = true;
  for (size_t k = 0; k < data.columns(); ++k) {
    std::ranges::fill(by_row, NAN);
    const EntryRange all = data.Column(k);
    for (uint64_t e = all.begin; e < all.end; ++e) by_row[data.rows[e]] = data.values[e];
    // Before the parts are taken, so that a held-out entry does not bring its partner back.
    for (size_t i = 0; i < hidden_pairs.size(); i += 2) {
      const double first = by_row[hidden_pairs[i]];
      if (is_level[hidden_pairs[i]] ? first > 0 : !std::isnan(first))
        by_row[hidden_pairs[i + 1]] = NAN;
    }
    const EntryRange used = data.Column(k, parts);
    for (uint64_t e = all.begin; e < all.end; ++e) {
      if (e < used.begin || e >= used.end) by_row[data.rows[e]] = NAN;
    }
    const std::span<double> record = records.row(k);
    for (size_t j = 0; j < by_row.size(); ++j) {
      if (layout.place_of_row[j] != kNoPlace) record[layout.place_of_row[j]] = by_row[j];
    }
    for (const RecordLayout::Category& category : layout.categories) {
      const bool is_known =
          by_row[category.reference] > 0 ||
          std::ranges::any_of(category.places, [&](uint32_t place) { return record[place] > 0; });
      for (const uint32_t place : category.places)
        record[place] = !is_known ? NAN : record[place] > 0 ? layout.one : 0;
    }
  }
  return records;
}

void DropRepeats(std::span<const uint32_t> rows, const RecordLayout& layout,
                 const RecordNotes& notes, Matrix& records) {
  if (rows.empty()) return;
  for (const std::vector<uint32_t>& columns : notes.People(records.rows())) {
    for (const uint32_t row : rows) {
      const uint32_t place = layout.place_of_row[row];
      bool has_it = false;
      for (size_t i = 0; i < columns.size() && place != kNoPlace; ++i) {
        if (has_it) records(columns[i], place) = NAN;
        has_it = has_it || !std::isnan(records(columns[i], place));
      }
    }
  }
}

std::vector<History> HistoriesOf(const Matrix& records, const RecordNotes& notes,
                                 const RecordLayout& layout, const std::vector<uint32_t>& rows,
                                 const SiteFit& site) {
  std::vector<History> histories;
  for (const std::vector<uint32_t>& columns : notes.People(records.rows())) {
    const size_t pieces = (columns.size() + kMostVisits - 1) / kMostVisits;
    for (size_t piece = 0; piece < pieces; ++piece) {
      History& history = histories.emplace_back();
      history.share = 1 / static_cast<double>(pieces);
      for (size_t i = piece * columns.size() / pieces; i < (piece + 1) * columns.size() / pieces;
           ++i) {
        const uint32_t k = history.columns.emplace_back(columns[i]);
        for (size_t place = 0; place < layout.size(); ++place)
          AddCell(records(k, place), notes.CensoringOf(rows[place], k), place, layout, site,
                  history);
        AddCategories(records.row(k), layout, history);
      }
      history.of_levels = LevelsAlone(history, layout);
    }
  }
  return histories;
}

}  // namespace fedmc::node
