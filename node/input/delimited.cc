#include "node/input/delimited.h"

#include <algorithm>
#include <cmath>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/formula_guard.h"
#include "node/input/id_index.h"

namespace fedmc {
namespace {

// numpy.savetxt writes the id 7 as 7.000000000000000000e+00.
void ShortenNumpyIds(Ids& ids) {
  Ids shortened;
  for (const std::string& id : ids) {
    const double number = id.size() == 24 ? ParseNumber<double>(id).value_or(-1) : -1;
    if (number < 0 || number != std::floor(number) || fmt::format("{:.18e}", number) != id) return;
    shortened.push_back(fmt::format("{:.0f}", number));
  }
  ids = std::move(shortened);
}

class DelimitedReader {
 public:
  DelimitedReader(const Sample& sample, const Layout& layout, const InputOptions& options,
                  bool queries)
      : sample_(sample),
        layout_(layout),
        options_(options),
        queries_(queries),
        values_(options.decimal, options.missing),
        width_(sample.width) {
    const std::vector<std::string>& top = sample.records[0].fields;
    // Under a header, it is the lines that are wrong if they have more fields.
    if (layout.header && !layout.wide)
      width_ = std::max<size_t>(
          top.size(), 1 + *std::max_element(layout.positions.begin(), layout.positions.end()));
    if (layout.header && layout.wide) width_ = top.size();
  }

  StatusOr<EntryList> Read(RecordReader& records) {
    RETURN_IF_ERROR(ReadHeader());
    PreviewValues();
    const uint64_t first_line = sample_.records[0].line + (layout_.header ? 1 : 0);
    while (records.Next()) {
      const Record& record = records.record();
      if (record.line < first_line) continue;
      if (record.fields.size() != width_) {
        if (IsComment(record.fields[0], record.fields.size(), width_)) {
          ++comments_;
          continue;
        }
        RETURN_IF_ERROR(CheckWidth(record));
      }
      if (!(layout_.wide ? AddWideLine(record) : AddLongLine(record))) return error_;
      if (list_.size() > kMaxEntries)
        return InputError("it has over the limit of {} entries; split it between nodes",
                          kMaxEntries);
    }
    RETURN_IF_ERROR(records.status());
    return Finish();
  }

 private:
  size_t first_value_field() const { return (layout_.index ? 1 : 0) + (layout_.row_ids ? 1 : 0); }

  Status ReadHeader() {
    const SampleRecord& top = sample_.records[0];
    if (layout_.header) list_.report.header_line = top.line;
    if (!layout_.wide) {
      list_.field_order = {layout_.positions, {}, static_cast<uint32_t>(width_)};
      for (const uint32_t position : layout_.positions) {
        if (layout_.header && position < top.fields.size())
          list_.field_order.names.push_back(AsUtf8(top.fields[position]));
      }
      return OkStatus();
    }
    const Record header{top.line, {top.fields.begin(), top.fields.end()}};
    for (size_t field = first_value_field(); field < width_; ++field) {
      const size_t before = columns_.size();
      uint32_t column = 0;
      if (!layout_.header) {
        columns_.Add(std::to_string(before + 1));
      } else if (!TakeId(header, field, columns_, column)) {
        return error_;
      } else if (column != before) {
        return FieldError(header, field,
                          "is a column id that the header has already; keep one header line, with "
                          "a different id above each column");
      }
    }
    return OkStatus();
  }

  void PreviewValues() {
    for (size_t i = layout_.header ? 1 : 0; i < sample_.records.size(); ++i) {
      const std::vector<std::string>& fields = sample_.records[i].fields;
      for (size_t field = first_value_field(); field < fields.size(); ++field) {
        if (layout_.wide || (layout_.positions.size() == 3 && field == layout_.positions[2]))
          values_.Preview(fields[field]);
      }
    }
  }

  Status CheckWidth(const Record& record) const {
    const auto& fields = record.fields;
    for (size_t field = width_; field < fields.size(); ++field) {
      if (fields[field].empty()) continue;
      return FieldError(record, field,
                        fmt::format("lies beyond the {} fields of this file; put quotes "
                                    "around text or numbers that hold the delimiter",
                                    width_));
    }
    if (fields.size() >= width_) return OkStatus();
    return InputError("line {}: {} has {} where this file has {}; complete or remove the line",
                      record.line,
                      Quote(AsUtf8(Join({fields.begin(), fields.end()}, sample_.delimiter.text))),
                      Count(fields.size(), "field"), width_);
  }

  // The functions that run for every line return false, and leave the cause in `error_`.
  bool Fail(const Record& record, size_t field, std::string_view problem) {
    error_ = FieldError(record, field, problem);
    return false;
  }

  bool TakeId(const Record& record, size_t field, IdIndex& index, uint32_t& number) {
    const std::string_view id =
        options_.spreadsheet ? Unguard(record.fields[field]) : record.fields[field];
    if (id.empty()) return Fail(record, field, "is empty where an id should be");
    if (id.size() > kMaxIdBytes)
      return Fail(record, field, fmt::format("is an id over the limit of {} bytes", kMaxIdBytes));
    number = index.Add(id);
    return number < kMaxIds ||
           Fail(record, field, fmt::format("is past the limit of {} ids", kMaxIds));
  }

  bool TakeValue(const Record& record, size_t field, double& value) {
    if (values_.ParsePlain(record.fields[field], value)) return true;
    const StatusOr<double> parsed = values_.Parse(record.fields[field]);
    if (!parsed.ok()) return Fail(record, field, Message(parsed.status()));
    value = *parsed;
    if (std::isnan(value) && list_.report.missing++ == 0) first_missing_line_ = record.line;
    return true;
  }

  bool AddLongLine(const Record& record) {
    Entry entry{0, 0, NAN};
    if (!TakeId(record, layout_.positions[0], rows_, entry.row) ||
        !TakeId(record, layout_.positions[1], columns_, entry.column) ||
        (!queries_ && !TakeValue(record, layout_.positions[2], entry.value))) {
      return false;
    }
    if (queries_ || !std::isnan(entry.value)) list_.Add(entry, record.line);
    return true;
  }

  bool AddWideLine(const Record& record) {
    const size_t rows_before = rows_.size();
    Entry entry{0, 0, NAN};
    if (!layout_.row_ids) {
      entry.row = rows_.Add(std::to_string(GridRow(record)));
    } else if (!TakeId(record, first_value_field() - 1, rows_, entry.row)) {
      return false;
    } else if (layout_.guessed && entry.row != rows_before) {
      return Fail(record, first_value_field() - 1,
                  "repeats, so this could be a long file or a wide table; pass --layout long or "
                  "--layout wide");
    }
    if (entry.row >= kMaxIds)
      return Fail(record, 0, fmt::format("is past the limit of {} rows", kMaxIds));
    for (size_t field = first_value_field(); field < width_; ++field, ++entry.column) {
      if (!TakeValue(record, field, entry.value)) return false;
      if (!std::isnan(entry.value)) list_.Add(entry, record.line);
    }
    return true;
  }

  // In a grid a row's id is its place, so a line of empty cells above this one still counts.
  size_t GridRow(const Record& record) {
    for (size_t i = 0; i < record.empty_rows_before && rows_.size() > 0 && rows_.size() < kMaxIds;
         ++i) {
      rows_.Add(std::to_string(rows_.size() + 1));
    }
    return rows_.size() + 1;
  }

  EntryList Finish() {
    list_.row_ids = std::move(rows_).TakeIds();
    list_.column_ids = std::move(columns_).TakeIds();
    ShortenNumpyIds(list_.row_ids);
    ShortenNumpyIds(list_.column_ids);
    ReadReport& report = list_.report;
    report.layout = !layout_.wide ? "long" : layout_.row_ids ? "wide" : "grid";
    report.delimiter = sample_.delimiter.name;
    if (values_.decimal_comma()) report.decimal = "comma";
    if (!sample_.preamble.empty()) {
      const SampleRecord& title = sample_.preamble[0];
      report.warnings.push_back(fmt::format(
          "{} above the data skipped as a title, from line {}: {}",
          Count(sample_.preamble.size(), "line"), title.line, Quote(AsUtf8(title.fields[0]))));
    }
    if (!layout_.wide && layout_.guessed) {
      report.warnings.push_back(fmt::format(
          "fields 1 to 3 of {} are read as row, column and value; --fields names others", width_));
    }
    if (comments_ > 0) report.warnings.push_back(Count(comments_, "comment line") + " skipped");
    if (report.missing > 0 && !layout_.wide) {
      report.warnings.push_back(fmt::format("{} with a missing value, first on line {}",
                                            Count(report.missing, "line"), first_missing_line_));
    }
    return std::move(list_);
  }

  const Sample& sample_;
  const Layout& layout_;
  const InputOptions& options_;
  bool queries_;
  ValueParser values_;
  size_t width_;
  IdIndex rows_;
  IdIndex columns_;
  EntryList list_;
  uint64_t comments_ = 0;
  uint64_t first_missing_line_ = 0;
  Status error_;
};

}  // namespace

StatusOr<EntryList> ReadDelimited(std::string head, TextSource* source, const InputOptions& options,
                                  const LayoutHints& hints) {
  ASSIGN_OR_RETURN(const Sample sample,
                   TakeSample(head, source == nullptr, options, hints.queries));
  ASSIGN_OR_RETURN(const Layout layout, DecideLayout(sample, options, hints));
  RecordReader records(std::move(head), source, sample.delimiter);
  return DelimitedReader(sample, layout, options, hints.queries).Read(records);
}

}  // namespace fedmc
