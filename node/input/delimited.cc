#include "node/input/delimited.h"

#include <algorithm>
#include <cmath>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/cell_units.h"
#include "node/input/field_names.h"
#include "node/input/field_plan.h"
#include "node/input/field_profile.h"
#include "node/input/formula_guard.h"
#include "node/input/id_index.h"
#include "node/input/missing_tally.h"
#include "node/input/plain_lines.h"
#include "node/input/short_lines.h"
#include "node/input/word_fields.h"

namespace fedmc::node {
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
  DelimitedReader(const Sample& sample, FieldPlan plan, std::vector<uint32_t> word_fields,
                  const InputOptions& options, const LayoutHints& hints)
      : sample_(sample),
        plan_(std::move(plan)),
        layout_(plan_.layout),
        options_(options),
        hints_(hints),
        queries_(hints.queries),
        values_(options),
        width_(sample.width),
        time_parser_(plan_.side.time_form),
        word_fields_(std::move(word_fields)),
        words_(options) {
    const std::vector<std::string>& top = sample.records[0].fields;
    for (const uint32_t field : word_fields_) {
      for (const SampleRecord& record : sample.records) {
        if (layout_.header && field < std::min(top.size(), record.fields.size()))
          words_.Preview(AsUtf8(top[field]), record.fields[field]);
      }
    }
    if (!layout_.wide) column_fields_ = layout_.FieldsOf(1);
    if (layout_.positions.size() == 3) plan_.value_fields = layout_.FieldsOf(2);
    for (const uint32_t field : layout_.joined[2])
      value_names_.push_back(
          " " + (layout_.header && field < top.size() ? top[field] : std::to_string(field + 1)));
    if (!layout_.header) return;
    // Under a header, it is the lines that are wrong if they have more fields.
    width_ = top.size();
    for (const std::vector<uint32_t>& fields : {layout_.UsedFields(), plan_.id_fields}) {
      for (const size_t field : fields) width_ = std::max(width_, field + 1);
    }
    for (const std::optional<uint32_t>& field : {plan_.side.time, plan_.side.event}) {
      if (field) width_ = std::max<size_t>(width_, *field + 1);
    }
    if (!layout_.wide) return;
    // Fields that are named but empty throughout were not in the plan.
    std::erase_if(plan_.value_fields, [&](uint32_t field) { return field >= top.size(); });
    for (size_t field = sample.width; field < top.size(); ++field)
      plan_.value_fields.push_back(field);
  }

  StatusOr<EntryList> Read(RecordReader& records) {
    const Status read = ReadLines(records);
    RETURN_IF_ERROR(short_lines_.Verdict());
    RETURN_IF_ERROR(read);
    return Finish();
  }

 private:
  Status ReadLines(RecordReader& records) {
    RETURN_IF_ERROR(ReadHeader());
    PreviewValues();
    const uint64_t first_line = !sample_.under_header.empty()
                                    ? sample_.under_header.back().line + 1
                                    : sample_.records[0].line + (layout_.header ? 1 : 0);
    std::optional<PlainLines> plain = ReaderOfPlainLines();
    while (records.Next()) {
      const Record& record = records.record();
      if (record.line < first_line) continue;
      if (record.fields.size() != width_) {
        if (IsComment(record.fields[0], record.fields.size(), width_)) {
          ++comments_;
          continue;
        }
        if (!MayBeShort(record)) RETURN_IF_ERROR(CheckWidth(record));
      }
      if (!AddLine(record)) return error_;
      if (list_.size() > kMaxEntries)
        return InputError("it has over the limit of {} entries; split it between nodes",
                          kMaxEntries);
      if (plain) plain->Take(records, values_, rows_, columns_, list_);
    }
    RETURN_IF_ERROR(records.status());
    if (IsLayoutInDoubt() && !AreFewRepeats(repeated_lines_, rows_.size() + repeated_lines_))
      return repeat_error_;
    return OkStatus();
  }

  bool MayBeShort(const Record& record) const {
    return layout_.wide && layout_.header && record.fields.size() > 1 &&
           record.fields.size() < width_;
  }

  bool AddLine(const Record& record) {
    if (!layout_.wide) return AddLongLine(record);
    if (!MayBeShort(record)) {
      short_lines_.AddWhole();
      return AddWideLine(record);
    }
    short_lines_.AddShort(record.line, [&] { return CheckWidth(record); });
    Record padded = record;
    padded.fields.resize(width_, "");
    return AddWideLine(padded);
  }

  bool IsJoined() const { return layout_.UsedFields().size() > layout_.positions.size(); }

  std::optional<PlainLines> ReaderOfPlainLines() {
    if (layout_.wide || plan_.id_fields.size() != 1 || IsJoined() || options_.formatted ||
        options_.spreadsheet || !word_fields_.empty())
      return std::nullopt;
    std::vector<uint32_t> positions = layout_.positions;
    if (queries_) positions.resize(2);
    return PlainLines(sample_.delimiter, width_, positions, queries_ ? NAN : 1, plan_.side, times_,
                      options_.Threads());
  }

  Status ReadHeader() {
    const SampleRecord& top = sample_.records[0];
    if (layout_.header) list_.report.header_line = top.line;
    list_.field_order.ignored = plan_.ignored_names;
    list_.field_order.id_fields = plan_.id_names;
    list_.field_order.numbered = layout_.wide && layout_.header && !layout_.row_ids;
    if (plan_.rearranged || list_.field_order.numbered)
      list_.field_order.table_width = sample_.width;
    if (!layout_.wide) {
      list_.field_order.positions = layout_.positions;
      list_.field_order.field_count = width_;
      plan_.side.NoteIn(list_.field_order);
      for (size_t role = 0; role < layout_.positions.size(); ++role) {
        const uint32_t position = layout_.positions[role];
        std::vector<std::string> parts;
        for (const uint32_t field : layout_.FieldsOf(role))
          parts.push_back(NameOrPosition(sample_, field, layout_.header));
        if (IsJoined()) {
          list_.field_order.names.push_back(Join(parts, "+"));
        } else if (layout_.header && position < top.fields.size()) {
          list_.field_order.names.push_back(AsUtf8(top.fields[position]));
        }
      }
      return OkStatus();
    }
    const Record header{top.line, {top.fields.begin(), top.fields.end()}};
    if (plan_.rearranged || options_.transpose || hints_.training.transposed) BeginSheet();
    for (const size_t field : plan_.value_fields) {
      const size_t before = columns_.size();
      uint32_t column = 0;
      if (!layout_.header) {
        columns_.Add(std::to_string(before + 1));
      } else if (top.fields[field].empty()) {
        return UnnamedFields(header, field);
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

  Status UnnamedFields(const Record& header, size_t first) const {
    std::vector<std::string> ignored = plan_.ignored_names;
    for (const size_t field : plan_.value_fields) {
      if (header.fields[field].empty()) ignored.push_back(std::to_string(field + 1));
    }
    return FieldError(header, first,
                      fmt::format("is empty where an id should be; name the field, or if it holds "
                                  "only notes or nothing, pass --ignore {}",
                                  ShellWord(Join(ignored, ","))));
  }

  void BeginSheet() {
    Sheet& sheet = list_.sheet;
    sheet.header = layout_.header;
    if (layout_.header) sheet.names = sample_.records[0].fields;
    sheet.names.resize(width_);
    sheet.roles.assign(width_, Sheet::kIgnored);
    for (const uint32_t field : plan_.id_fields) sheet.roles[field] = Sheet::kId;
    for (const uint32_t field : plan_.value_fields) sheet.roles[field] = Sheet::kValue;
    for (uint32_t field = 0; field < width_; ++field) {
      if (sheet.roles[field] != Sheet::kValue) text_fields_.push_back(field);
    }
  }

  void PreviewValues() {
    for (size_t i = layout_.header ? 1 : 0; i < sample_.records.size(); ++i) {
      const std::vector<std::string>& fields = sample_.records[i].fields;
      for (const uint32_t field : plan_.value_fields) {
        if (field < fields.size() && !HoldsWords(field)) values_.Preview(fields[field]);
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
    return AtLine(
        record.line,
        InputError("line {}: {} has {} where this file has {}; complete or remove the line",
                   record.line,
                   Quote(AsUtf8(Join({fields.begin(), fields.end()}, sample_.delimiter.text))),
                   Count(fields.size(), "field"), width_));
  }

  // The functions that run for every line return false, and leave the cause in `error_`.
  bool Fail(const Record& record, size_t field, std::string_view problem) {
    error_ = FieldError(record, field, problem);
    return false;
  }

  std::string_view TextAt(const Record& record, size_t field) const {
    return options_.spreadsheet ? Unguard(record.fields[field]) : record.fields[field];
  }

  bool TakeRowId(const Record& record, uint32_t& number) {
    return TakeJoinedId(record, plan_.id_fields, "", rows_, number);
  }

  bool TakeJoinedId(const Record& record, const std::vector<uint32_t>& fields,
                    std::string_view ending, IdIndex& index, uint32_t& number) {
    if (fields.size() == 1 && ending.empty()) return TakeId(record, fields[0], index, number);
    std::string id;
    for (const uint32_t field : fields) {
      if (record.fields[field].empty())
        return Fail(record, field, "is empty where an id should be");
      id.append(id.empty() ? "" : " ").append(TextAt(record, field));
    }
    return AddId(record, fields[0], id.append(ending), index, number);
  }

  bool TakeId(const Record& record, size_t field, IdIndex& index, uint32_t& number) {
    return AddId(record, field, TextAt(record, field), index, number);
  }

  bool AddId(const Record& record, size_t field, std::string_view id, IdIndex& index,
             uint32_t& number) {
    if (id.empty()) return Fail(record, field, "is empty where an id should be");
    if (id.size() > kMaxIdBytes)
      return Fail(record, field, fmt::format("is an id over the limit of {} bytes", kMaxIdBytes));
    number = index.Add(id);
    return number < kMaxIds ||
           Fail(record, field, fmt::format("is past the limit of {} ids", kMaxIds));
  }

  bool HoldsWords(size_t field) const { return std::ranges::binary_search(word_fields_, field); }

  // The variable of a cell that may hold a word. In a long file, only a listed category does.
  const std::string* CategoryAt(size_t field, const Entry& entry) const {
    if (!HoldsWords(field)) return nullptr;
    if (layout_.wide) return &columns_.ids()[entry.column];
    for (const std::string* id : {&rows_.ids()[entry.row], &columns_.ids()[entry.column]}) {
      if (const Variable* listed = options_.listed.Find(*id);
          listed != nullptr && listed->IsCategory())
        return id;
    }
    return nullptr;
  }

  bool TakeValue(const Record& record, size_t field, Entry& entry) {
    if (const std::string* category = word_fields_.empty() ? nullptr : CategoryAt(field, entry)) {
      const StatusOr<double> code = words_.Code(AsUtf8(*category), TextAt(record, field));
      entry.value = code.value_or(NAN);
      if (std::isnan(entry.value)) missing_.Add(record.fields[field], entry.column, record.line);
      return code.ok() || Fail(record, field, Message(code.status()));
    }
    if (!options_.formatted && values_.ParsePlain(record.fields[field], entry.value)) return true;
    std::string unit;
    const StatusOr<double> parsed = values_.Parse(record.fields[field], &unit);
    if (!parsed.ok()) {
      const bool is_text =
          layout_.wide && values_.Classify(record.fields[field]) == FieldKind::kText;
      return Fail(
          record, field,
          Message(parsed.status()) + (is_text ? "; --ignore leaves out a whole field" : ""));
    }
    entry.value = *parsed;
    std::string_view cell = record.fields[field];
    if (const Censoring side = TakeCensoring(cell);
        side != Censoring::kNone && !std::isnan(entry.value))
      list_.censored.emplace_back(list_.size(), side);
    if (std::isnan(entry.value)) missing_.Add(record.fields[field], entry.column, record.line);
    // Zero is the same on any scale.
    if (!options_.formatted || std::isnan(entry.value) || (entry.value == 0 && unit.empty()))
      return true;
    const Status agrees = units_.Note(entry.row, entry.column, unit);
    return agrees.ok() || Fail(record, field, Message(agrees));
  }

  bool AddLongLine(const Record& record) {
    if (layout_.of_people && !queries_ && record.fields[layout_.positions[1]].empty()) {
      if (guests_++ == 0) first_guest_line_ = record.line;
      return true;
    }
    const SideFields& side = plan_.side;
    double weight = 1;
    if (side.event && !TakeWeight(record, *side.event, weight)) return false;
    if (weight == 0) return true;
    Entry entry{};
    if (!TakeRowId(record, entry.row)) return false;
    // Each of several values has a column of its own.
    for (size_t i = 0; i < std::max<size_t>(value_names_.size(), 1); ++i) {
      entry.value = queries_ ? NAN : 1;
      if (!TakeJoinedId(record, column_fields_, value_names_.empty() ? "" : value_names_[i],
                        columns_, entry.column) ||
          (HasValue(record) && !TakeValue(record, plan_.value_fields[i], entry))) {
        return false;
      }
      if (!queries_ && std::isnan(entry.value)) continue;
      if (side.event) entry.value = WeighEvent(weight, entry.value);
      list_.Add(entry, record.line);
      if (side.time) times_.Add(time_parser_.Parse(record.fields[*side.time]));
    }
    return true;
  }

  // An event with no quantity, as a view has none, counts once.
  bool HasValue(const Record& record) const {
    return !queries_ && layout_.positions.size() == 3 &&
           !(plan_.side.event &&
             values_.Classify(record.fields[layout_.positions[2]]) == FieldKind::kMissing);
  }

  bool TakeWeight(const Record& record, size_t field, double& weight) {
    const EventWeights& events = plan_.side.events;
    const std::optional<double> listed = events.WeightOf(TextAt(record, field));
    if (!listed) return Fail(record, field, events.ProblemOfUnlisted(record.fields[field]));
    weight = *listed;
    return true;
  }

  bool AddWideLine(const Record& record) {
    const size_t rows_before = rows_.size();
    Entry entry{0, 0, NAN};
    if (!layout_.row_ids) {
      entry.row = rows_.Add(std::to_string(GridRow(record)));
    } else if (!TakeRowId(record, entry.row) || (entry.row != rows_before && !NoteRepeat(record))) {
      return false;
    }
    if (entry.row >= kMaxIds)
      return Fail(record, 0, fmt::format("is past the limit of {} rows", kMaxIds));
    for (const uint32_t field : plan_.value_fields) {
      if (!TakeValue(record, field, entry)) return false;
      if (!std::isnan(entry.value)) list_.Add(entry, record.line);
      ++entry.column;
    }
    std::vector<std::string>& texts = list_.sheet.texts;
    texts.resize(rows_.size() * text_fields_.size());
    for (size_t i = 0; i < text_fields_.size(); ++i)
      texts[entry.row * text_fields_.size() + i] = TextAt(record, text_fields_[i]);
    return true;
  }

  bool NoteRepeat(const Record& record) {
    if (repeated_lines_++ > 0) return true;
    std::vector<std::string> parts;
    for (const uint32_t field : plan_.id_fields) parts.push_back(AsUtf8(record.fields[field]));
    first_repeat_ = fmt::format("{} on line {}", Quote(Join(parts, " ")), record.line);
    error_ = repeat_error_ = FieldError(record, plan_.id_fields[0],
                                        "repeats, so this could be a long file or a wide table; "
                                        "pass --layout long or --layout wide");
    return !IsLayoutInDoubt() || layout_.dated_lines;
  }

  // For a model of records, a table is no guess.
  bool IsLayoutInDoubt() const {
    return layout_.guessed && !(layout_.wide && hints_.training.transposed);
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
    const std::optional<std::string> of_words = words_.Warning();
    list_.field_order.codebook = std::move(words_).Take();
    ReadReport& report = list_.report;
    report.layout = !layout_.wide ? "long" : layout_.row_ids ? "wide" : "grid";
    report.delimiter = sample_.delimiter.name;
    if (values_.decimal_comma()) report.decimal = "comma";
    report.warnings = WarningsOf(plan_, sample_, options_, hints_);
    report.named = layout_.named || NamesRowAndColumn(list_.field_order.names);
    report.unused_numbers = plan_.unused_numbers.size();
    AddWarnings(report);
    if (of_words) report.warnings.push_back(*of_words);
    missing_.AddTo(list_, layout_.wide);
    list_.times = std::move(times_).Settle(
        options_.dates, hints_.training.time_dates, [&](uint64_t i) { return list_.LineOf(i); },
        list_.field_order, report.warnings);
    return std::move(list_);
  }

  void AddWarnings(ReadReport& report) const {
    if (guests_ > 0) {
      report.warnings.push_back(
          fmt::format("{} skipped for an empty column id, as a guest's is, first line {}",
                      Count(guests_, "line"), first_guest_line_));
    }
    short_lines_.AddWarning(report.warnings);
    if (sample_.under_header.size() == 1 && options_.header_lines == 0) {
      const SampleRecord& units = sample_.under_header[0];
      report.warnings.push_back(fmt::format("line {} is skipped as a row of units: {}", units.line,
                                            Quote(AsUtf8(Join(units.fields, ",")))));
    }
    units_.AddWarning(report.warnings);
    if (repeated_lines_ > 0 && layout_.dated_lines) {
      report.warnings.push_back(
          fmt::format("{} a time, as when clocks go back, first {}; to keep both readings, write "
                      "the times in UTC",
                      Count(repeated_lines_, "line repeats", "lines repeat"), first_repeat_));
    }
    if (!sample_.preamble.empty()) {
      const SampleRecord& title = sample_.preamble[0];
      report.warnings.push_back(fmt::format(
          "{} above the data skipped as a title, from line {}: {}",
          Count(sample_.preamble.size(), "line"), title.line, Quote(AsUtf8(title.fields[0]))));
    }

    if (comments_ > 0) report.warnings.push_back(Count(comments_, "comment line") + " skipped");
  }

  const Sample& sample_;
  FieldPlan plan_;
  const Layout& layout_;
  const InputOptions& options_;
  const LayoutHints& hints_;
  bool queries_;
  ValueParser values_;
  size_t width_;
  TimeParser time_parser_;
  std::vector<uint32_t> word_fields_;
  WordCodes words_;
  LineTimes times_;
  IdIndex rows_;
  IdIndex columns_;
  EntryList list_;
  uint64_t comments_ = 0;
  ShortLines short_lines_;
  uint64_t guests_ = 0;
  uint64_t first_guest_line_ = 0;
  std::vector<uint32_t> column_fields_;
  std::vector<std::string> value_names_;  // if there are several: what each adds to a column's id
  MissingTally missing_;
  CellUnits units_;
  std::vector<uint32_t> text_fields_;  // that the sheet keeps
  uint64_t repeated_lines_ = 0;
  std::string first_repeat_;
  Status repeat_error_;
  Status error_;
};

}  // namespace

StatusOr<EntryList> ReadDelimited(std::string head, TextSource* source, const InputOptions& options,
                                  const LayoutHints& hints) {
  ASSIGN_OR_RETURN(const Sample sample, TakeSample(head, source == nullptr, options,
                                                   hints.queries || options.fields.size() == 2));
  std::vector<uint32_t> word_fields;
  StatusOr<FieldPlan> planned = PlanWithWords(sample, options, hints, word_fields);
  const bool only_names =
      sample.whole_file && sample.records.size() == 1 &&
      std::ranges::none_of(sample.records[0].fields, [](const std::string& field) {
        return ParseNumber<double>(field).has_value();
      });
  ASSIGN_OR_RETURN(FieldPlan plan, !planned.ok() && only_names
                                       ? WithReason(Reason::kEmptyFile, planned.status())
                                       : std::move(planned));
  RecordReader records(std::move(head), source, sample.delimiter, options.first_line);
  return DelimitedReader(sample, std::move(plan), std::move(word_fields), options, hints)
      .Read(records);
}

}  // namespace fedmc::node
