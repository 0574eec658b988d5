#include "node/input/feature_fields.h"

#include <algorithm>
#include <map>
#include <span>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/feature_kinds.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"
#include "node/input/id_index.h"
#include "node/input/unpack.h"
#include "node/input/values.h"

namespace fedmc::node {
namespace {

struct DelimiterTrial {
  Sample sample;
  double fit = 0;       // the share of lines that it splits, plus that of the usual width
  size_t id_bytes = 0;  // in all first fields
};

DelimiterTrial TryOnFeatures(const std::string& text, Delimiter delimiter) {
  DelimiterTrial trial;
  Sample& sample = trial.sample;
  sample.delimiter = delimiter;
  RecordReader reader(text, nullptr, delimiter);
  std::map<size_t, size_t> widths;
  size_t split = 0;
  size_t usual = 0;
  while (sample.records.size() < kSampleRecords && reader.Next()) {
    const Record& record = reader.record();
    sample.records.push_back({record.line, {record.fields.begin(), record.fields.end()}});
    trial.id_bytes += record.fields[0].size();
    if (record.fields.size() < 2) continue;
    ++split;
    if (++widths[record.fields.size()] <= usual) continue;
    usual = widths[record.fields.size()];
    sample.width = record.fields.size();
  }
  const size_t lines = sample.records.size() + (reader.status().ok() ? 0 : 1);
  trial.fit = static_cast<double>(split + usual) / static_cast<double>(std::max<size_t>(lines, 1));
  return trial;
}

// Files with tabs, pipes or colons are often written with no quoting, so a title may start with a
// quote that is never closed.
bool HasStrayQuotes(const std::string& text, Delimiter delimiter) {
  if (delimiter.name != "tab" && delimiter.name != "pipe" && delimiter.name != "colons")
    return false;
  RecordReader reader(text, nullptr, delimiter);
  while (reader.Next()) continue;
  return !reader.status().ok();
}

// Lists and decimal commas can fit as well as the delimiter does, but it is the one that ends the
// id. Any text has spaces, so they are the last resort.
Sample SampleOfFeatures(const std::string& text, bool from_workbook) {
  constexpr double kLeastFit = 0.5;
  DelimiterTrial best;
  for (const Delimiter& delimiter : kDelimiters) {
    const bool passed_over = from_workbook ? delimiter.name != "comma"
                                           : delimiter.name == kSpaces.name && best.fit > kLeastFit;
    if (passed_over) continue;
    DelimiterTrial trial = TryOnFeatures(text, delimiter);
    if (best.sample.records.empty() || trial.fit > best.fit ||
        (trial.fit == best.fit && trial.id_bytes < best.id_bytes))
      best = std::move(trial);
  }
  Delimiter& chosen = best.sample.delimiter;
  if (!HasStrayQuotes(text, chosen)) return std::move(best.sample);
  chosen.quoting = false;
  return TryOnFeatures(text, chosen).sample;
}

bool NamesRowIds(const std::string& name) {
  return IsIdLabel(name) || NamesCodes(name) ||
         (name.size() > 1 && !FindNamedRoles({name})[0].empty() && !IsDescriptionLabel(name) &&
          !IsTimeLabel(name));
}

// Titles and comments have one cell, or a few above a header that fills the table's width.
void SetTitlesAside(Sample& sample) {
  const auto filled = [](const SampleRecord& record) {
    return record.fields.size() - std::ranges::count(record.fields, "");
  };
  const auto is_title = [&](const SampleRecord& record) {
    const std::string& first = record.fields[0];
    return (filled(record) == 1 && !first.empty() && !ParseNumber<double>(first)) ||
           first.starts_with("sep=") || first.starts_with("# ");
  };
  auto top = std::ranges::find_if_not(sample.records, is_title);
  if (top == sample.records.end()) return;
  constexpr ptrdiff_t kMostCaptions = 5;
  const auto reach = top + std::min(kMostCaptions, sample.records.end() - top);
  const auto header = std::find_if(
      top, reach, [&](const SampleRecord& record) { return filled(record) == sample.width; });
  if (header != reach && NamesRowIds(header->fields[0]) && !NamesRowIds(top->fields[0]))
    top = header;
  sample.preamble.assign(sample.records.begin(), top);
  sample.records.erase(sample.records.begin(), top);
}

bool HasQuantitiesBelowTop(const Sample& sample, size_t field) {
  const ValueParser values("", {});
  size_t filled = 0;
  size_t quantities = 0;
  for (const SampleRecord& record : std::span(sample.records).subspan(1)) {
    if (field >= record.fields.size() ||
        values.Classify(record.fields[field]) == FieldKind::kMissing)
      continue;
    ++filled;
    quantities += SpellsQuantity(record.fields[field]) ? 1 : 0;
  }
  // Ids may well be mostly numbers, and yet start with one that is not.
  return filled > 0 && (field == 0 ? quantities == filled : 2 * quantities > filled);
}

bool NamesFeatures(const Sample& sample) {
  const ValueParser values("", {});
  const auto is_word = [&](const std::string& text) {
    return values.Classify(text) == FieldKind::kText && !SpellsQuantity(text);
  };
  const std::vector<std::string>& top = sample.records[0].fields;
  if (IsCornerLabel(top[0]) || NamesCodes(top[0])) return true;
  if (!is_word(top[0])) return false;
  for (size_t field = 0; field < top.size(); ++field) {
    if (is_word(top[field]) &&
        (IsDescriptionLabel(top[field]) || HasQuantitiesBelowTop(sample, field)))
      return true;
  }
  return false;
}

// The first, unless it cannot hold ids and the header names one that does. pandas and R number the
// lines in a field with no name.
size_t FieldOfIds(const Sample& sample) {
  const std::vector<std::string>& header = sample.records[0].fields;
  const auto repeats = [&](size_t field) {
    const FieldProfile profile = ProfileField(sample, ValueParser("", {}), field, 1);
    return 2 * profile.distinct <= profile.lines;
  };
  if (header.size() > 2 && IsIndexLabel(header[0]))
    return NamesRowIds(header[1]) && !repeats(1) ? 1 : 0;
  if (NamesRowIds(header[0]) || !repeats(0)) return 0;
  for (size_t field = 1; field < header.size(); ++field) {
    if (NamesRowIds(header[field]) && !repeats(field)) return field;
  }
  return 0;
}

class FeatureLineReader {
 public:
  FeatureLineReader(const Sample& sample, std::vector<std::string>& warnings)
      : warnings_(warnings), first_line_(sample.records[0].line), width_(sample.width) {
    std::vector<std::string> names;
    if (NamesFeatures(sample)) {
      names = sample.records[0].fields;
      id_field_ = FieldOfIds(sample);
      // R leaves out the name of its row names.
      if (names.size() + 1 == width_ && !IsCornerLabel(names[0])) names.insert(names.begin(), "");
      width_ = names.size();
      ++first_line_;
      if (sample.records.size() > 2) SkipIfUnits(sample.records[1]);
    } else {
      for (const SampleRecord& record : sample.records)
        width_ = std::max(width_, record.fields.size());
    }
    names.resize(width_);
    for (size_t field = IsIndexLabel(names[0]) ? 1 : 0; field < width_; ++field) {
      if (field != id_field_) read_.fields.push_back({AsUtf8(names[field]), field + 1, {}});
    }
  }

  StatusOr<FeatureFields> Read(RecordReader& records) && {
    while (records.Next()) {
      const Record& record = records.record();
      if (record.line >= first_line_ && !IsComment(record.fields[0], record.fields.size(), width_))
        RETURN_IF_ERROR(Add(record));
    }
    RETURN_IF_ERROR(records.status());
    if (ids_.size() == 0) return InputError("it has no line under its header");
    if (repeats_ > 0) {
      warnings_.push_back(fmt::format("{} an id, first {}; the last one stands",
                                      Count(repeats_, "line repeats", "lines repeat"),
                                      first_repeat_));
    }
    read_.ids = std::move(ids_).TakeIds();
    std::vector<std::vector<std::string>*> texts{&read_.ids};
    for (FeatureField& field : read_.fields) texts.push_back(&field.texts);
    ASSIGN_OR_RETURN(const bool code_page, SettleEncoding(texts));
    if (code_page) warnings_.emplace_back("not UTF-8, so read as Windows-1252");
    return std::move(read_);
  }

 private:
  void SkipIfUnits(const SampleRecord& record) {
    const std::vector<std::string>& cells = record.fields;
    if (id_field_ >= cells.size() || !cells[id_field_].empty() ||
        std::ranges::any_of(cells, SpellsQuantity))
      return;
    first_line_ = record.line + 1;
    warnings_.push_back(fmt::format("line {} is skipped as a row of units: {}", record.line,
                                    Quote(AsUtf8(Join(cells, ",")))));
  }

  Status Add(const Record& record) {
    const std::vector<std::string_view>& cells = record.fields;
    for (size_t field = width_; field < cells.size(); ++field) {
      if (cells[field].empty()) continue;
      return FieldError(record, field,
                        fmt::format("lies beyond the {} fields of this file; put quotes around "
                                    "text that holds the delimiter",
                                    width_));
    }
    if (id_field_ >= cells.size())
      return InputError("line {} ends before its id, in field {}", record.line, id_field_ + 1);
    const std::string_view id = cells[id_field_];
    if (id.empty()) return FieldError(record, id_field_, "is empty where an id should be");
    if (id.size() > kMaxIdBytes) {
      return FieldError(record, id_field_,
                        fmt::format("is an id over the limit of {} bytes", kMaxIdBytes));
    }
    const size_t known = ids_.size();
    const uint32_t row = ids_.Add(id);
    if (row >= kMaxIds) return InputError("it is past the limit of {} ids", kMaxIds);
    if (row < known && repeats_++ == 0)
      first_repeat_ = fmt::format("{} on line {}", Quote(AsUtf8(id)), record.line);
    for (FeatureField& field : read_.fields) {
      field.texts.resize(ids_.size());
      field.texts[row] = field.position <= cells.size() ? Trim(cells[field.position - 1]) : "";
    }
    return OkStatus();
  }

  std::vector<std::string>& warnings_;
  uint64_t first_line_;
  size_t width_;
  size_t id_field_ = 0;
  IdIndex ids_;
  FeatureFields read_;
  uint64_t repeats_ = 0;
  std::string first_repeat_;
};

StatusOr<FeatureFields> SplitIntoFeatureFields(std::string text, bool from_workbook,
                                               std::vector<std::string>& warnings) {
  Sample sample = SampleOfFeatures(text, from_workbook);
  if (sample.records.empty()) return InputError("it is empty");
  if (sample.width < 2) return InputError("it has one field, and needs a row id and then features");
  SetTitlesAside(sample);
  if (!sample.preamble.empty()) {
    const SampleRecord& title = sample.preamble[0];
    warnings.push_back(fmt::format("{} above the data skipped as a title, from line {}: {}",
                                   Count(sample.preamble.size(), "line"), title.line,
                                   Quote(AsUtf8(title.fields[0]))));
  }
  RecordReader records(std::move(text), nullptr, sample.delimiter);
  return FeatureLineReader(sample, warnings).Read(records);
}

}  // namespace

StatusOr<FeatureFields> ReadFeatureFields(const Path& path, std::vector<std::string>& warnings) {
  ReadReport opened;
  ASSIGN_OR_RETURN(const auto source, OpenText(path, {}, opened));
  std::string text;
  for (bool more = true; more;) {
    ASSIGN_OR_RETURN(more, source->ReadMore(text));
  }
  warnings.insert(warnings.end(), opened.warnings.begin(), opened.warnings.end());
  StatusOr<FeatureFields> fields =
      SplitIntoFeatureFields(std::move(text), !opened.format.empty(), warnings);
  if (!fields.ok()) return WithContext(fields.status(), NameOfInput(path).string());
  return fields;
}

}  // namespace fedmc::node
