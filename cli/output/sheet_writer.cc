#include "cli/output/sheet_writer.h"

#include <algorithm>
#include <map>

namespace fedmc {
namespace {

struct OutputField {
  std::string name;
  int32_t role = Sheet::kValue;
  uint32_t number = 0;  // of a value: its column, or its row if the table is transposed
  // Of any other: for each sheet that has it, its place among the texts of a line.
  std::map<size_t, size_t> places = {};
};

class SheetWriter {
 public:
  SheetWriter(const Predictor& predictor, bool spreadsheet)
      : predictor_(predictor),
        sheets_(predictor.sheets()),
        transposed_(predictor.model().field_order.transposed),
        line_ids_(transposed_ ? predictor.model().column_ids : predictor.model().row_ids),
        field_ids_(transposed_ ? predictor.model().row_ids : predictor.model().column_ids),
        every_file_was_a_sheet_(std::none_of(sheets_.begin(),
                                             sheets_.begin() + std::ssize(predictor.folders()),
                                             [](const Sheet& sheet) { return sheet.empty(); })) {
    for (const Sheet& sheet : sheets_) {
      lines_of_sheets_.emplace_back(sheet.line_ids);
      texts_.push_back(IdFields(sheet.texts, spreadsheet));
    }
    ids_ = IdFields(line_ids_, spreadsheet);
    ListFields();
    Ids names;
    for (const OutputField& field : fields_) names.push_back(field.name);
    const auto has_header = [](const Sheet& sheet) { return sheet.header; };
    if (!every_file_was_a_sheet_ || std::ranges::any_of(sheets_, has_header))
      header_ = IdFields(names, spreadsheet);
  }

  void Write(const std::function<double(uint32_t, uint32_t)>& value_at, CsvWriter& csv) const {
    for (const std::string& name : header_) csv.Field(name);
    if (!header_.empty()) csv.EndLine();
    for (const uint32_t line : Lines()) {
      bool has_id = false;
      for (const OutputField& field : fields_) {
        if (field.role == Sheet::kValue) {
          csv.Field(transposed_ ? value_at(field.number, line) : value_at(line, field.number));
          continue;
        }
        const std::string* text = TextOf(field, line);
        const bool first_id = field.role == Sheet::kId && !std::exchange(has_id, true);
        csv.Field(text != nullptr ? std::string_view(*text)
                  : first_id      ? std::string_view(ids_[line])
                                  : "");
      }
      csv.EndLine();
      if (!csv.ok()) return;
    }
  }

 private:
  void ListFields() {
    // Each id serves as many fields as the model has columns of that id.
    std::multimap<std::string_view, uint32_t> unlisted;
    for (uint32_t i = 0; i < field_ids_.size(); ++i) unlisted.emplace(field_ids_[i], i);
    for (size_t s = 0; s < sheets_.size(); ++s) {
      const Sheet& sheet = sheets_[s];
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
    if (transposed_ && every_file_was_a_sheet_) return;
    std::vector<uint32_t> others;
    for (const auto& [id, number] : unlisted) others.push_back(number);
    std::ranges::sort(others);
    for (const uint32_t number : others)
      fields_.push_back({field_ids_[number], Sheet::kValue, number});
  }

  // Files share a field of the same name. The first file alone says where the ids stand.
  void ListText(OutputField wanted, size_t sheet, size_t place, bool first) {
    const auto same = std::ranges::find_if(fields_, [&](const OutputField& field) {
      return field.role == wanted.role && field.name == wanted.name &&
             !field.places.contains(sheet);
    });
    if (same != fields_.end()) {
      same->places[sheet] = place;
    } else if (first || wanted.role != Sheet::kId) {
      fields_.emplace_back(std::move(wanted)).places[sheet] = place;
    }
  }

  std::vector<uint32_t> Lines() const {
    std::vector<uint32_t> lines;
    std::vector<bool> listed(line_ids_.size());
    const auto list = [&](uint32_t line) {
      if (line == kUnknownId || listed[line]) return;
      listed[line] = true;
      lines.push_back(line);
    };
    for (size_t s = 0; s < sheets_.size() && !transposed_; ++s)
      std::ranges::for_each(predictor_.FindRows(sheets_[s].line_ids), list);
    for (uint32_t line = 0; line < listed.size() && (transposed_ || !every_file_was_a_sheet_);
         ++line)
      list(line);
    return lines;
  }

  // Null if no file has it. An owned line is only in its owner's file, whatever ids others use.
  const std::string* TextOf(const OutputField& field, uint32_t line) const {
    for (const auto& [sheet, place] : field.places) {
      if (transposed_ && sheet != predictor_.owners()[line]) continue;
      const uint32_t found = lines_of_sheets_[sheet].Find(line_ids_[line]);
      if (found != kUnknownId)
        return &texts_[sheet]
                      [found * (texts_[sheet].size() / sheets_[sheet].line_ids.size()) + place];
    }
    return nullptr;
  }

  const Predictor& predictor_;
  const std::vector<Sheet>& sheets_;
  bool transposed_;
  const Ids& line_ids_;
  const Ids& field_ids_;
  bool every_file_was_a_sheet_;
  std::vector<IdIndex> lines_of_sheets_;
  std::vector<OutputField> fields_;
  // As CSV.
  std::vector<std::vector<std::string>> texts_;
  std::vector<std::string> ids_;
  std::vector<std::string> header_;
};

}  // namespace

bool HasOwnShape(const Predictor& predictor) {
  const std::span<const Sheet> trained(predictor.sheets().data(), predictor.folders().size());
  return predictor.model().field_order.transposed || !std::ranges::all_of(trained, &Sheet::empty);
}

void WriteSheets(const Predictor& predictor, bool spreadsheet,
                 const std::function<double(uint32_t, uint32_t)>& value_at, CsvWriter& csv) {
  SheetWriter(predictor, spreadsheet).Write(value_at, csv);
}

}  // namespace fedmc
