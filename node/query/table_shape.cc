#include "node/query/table_shape.h"

#include <algorithm>

namespace fedmc::node {

namespace {

std::vector<const Sheet*> TrainedSheets(const Predictor& predictor) {
  std::vector<const Sheet*> sheets = predictor.Sheets();
  sheets.resize(predictor.folders().size());
  return sheets;
}

}  // namespace

bool HasOwnShape(const Predictor& predictor) {
  return predictor.trained().field_order.transposed ||
         !std::ranges::all_of(TrainedSheets(predictor), &Sheet::empty);
}

TableShape::TableShape(const Predictor& predictor, bool with_unmeasured)
    : predictor_(predictor),
      sheets_(predictor.Sheets()),
      transposed_(predictor.trained().field_order.transposed),
      column_ids_(predictor.ColumnIds()),
      line_ids_(transposed_ ? column_ids_ : predictor.trained().row_ids),
      field_ids_(transposed_ ? predictor.trained().row_ids : column_ids_),
      every_file_was_a_sheet_(std::ranges::none_of(TrainedSheets(predictor), &Sheet::empty)) {
  for (const Sheet* sheet : sheets_) lines_of_sheets_.emplace_back(sheet->line_ids);
  ListFields(with_unmeasured);
}

bool TableShape::has_header() const {
  return !every_file_was_a_sheet_ || std::ranges::any_of(sheets_, &Sheet::header);
}

void TableShape::ListFields(bool with_unmeasured) {
  // Each id serves as many fields as the model has columns of that id.
  std::multimap<std::string_view, uint32_t> unlisted;
  for (uint32_t i = 0; i < field_ids_.size() && !transposed_; ++i)
    unlisted.emplace(field_ids_[i], i);
  for (size_t i = 0; i < predictor_.ShownRows().size() && transposed_; ++i)
    unlisted.emplace(field_ids_[predictor_.ShownRows()[i]], predictor_.ShownRows()[i]);
  for (size_t s = 0; s < sheets_.size(); ++s) {
    const Sheet& sheet = *sheets_[s];
    const bool first = fields_.empty();
    for (size_t i = 0, place = 0; i < sheet.names.size(); ++i) {
      if (sheet.roles[i] != Sheet::kValue) {
        ListText({sheet.names[i], sheet.roles[i]}, s, place++, first);
      } else if (const auto found = unlisted.lower_bound(sheet.names[i]);
                 found != unlisted.end() && found->first == sheet.names[i]) {
        fields_.push_back({sheet.names[i], Sheet::kValue, found->second});
        unlisted.erase(found);
      }
    }
  }
  if (fields_.empty()) fields_.push_back({"row", Sheet::kId});
  // A variable that only other parties measure is no part of this party's table.
  if (transposed_ && every_file_was_a_sheet_ && !with_unmeasured) return;
  std::vector<uint32_t> others;
  for (const auto& [id, number] : unlisted) others.push_back(number);
  std::ranges::sort(others);
  for (const uint32_t number : others)
    fields_.push_back({field_ids_[number], Sheet::kValue, number});
}

// Files share a field of the same name. The first file alone says where the ids stand.
void TableShape::ListText(Field wanted, size_t sheet, size_t place, bool first) {
  const auto same = std::ranges::find_if(fields_, [&](const Field& field) {
    return field.role == wanted.role && field.name == wanted.name && !field.places.contains(sheet);
  });
  if (same != fields_.end()) {
    same->places[sheet] = place;
  } else if (first || wanted.role != Sheet::kId) {
    fields_.emplace_back(std::move(wanted)).places[sheet] = place;
  }
}

std::vector<uint32_t> TableShape::Lines() const {
  std::vector<uint32_t> lines;
  std::vector<bool> listed(line_ids_.size());
  const auto list = [&](uint32_t line) {
    if (line == kUnknownId || listed[line]) return;
    listed[line] = true;
    lines.push_back(line);
  };
  for (size_t s = 0; s < sheets_.size() && !transposed_; ++s)
    std::ranges::for_each(predictor_.FindRows(sheets_[s]->line_ids), list);
  std::vector<bool> shown(listed.size(), transposed_);
  for (size_t i = 0; i < predictor_.ShownRows().size() && !transposed_; ++i)
    shown[predictor_.ShownRows()[i]] = !every_file_was_a_sheet_;
  for (uint32_t line = 0; line < listed.size(); ++line) list(shown[line] ? line : kUnknownId);
  return lines;
}

// An owned line is only in its owner's file, whatever ids others use.
const std::string* TableShape::TextOf(const Field& field, uint32_t line) const {
  for (const auto& [sheet, place] : field.places) {
    if (transposed_ && sheet != predictor_.OwnerOf(line)) continue;
    const uint32_t found = lines_of_sheets_[sheet].Find(line_ids_[line]);
    if (found != kUnknownId)
      return &sheets_[sheet]->texts[found * sheets_[sheet]->TextsInALine() + place];
  }
  return nullptr;
}

}  // namespace fedmc::node
