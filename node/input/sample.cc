#include "node/input/sample.h"

#include <algorithm>
#include <map>
#include <span>

#include <fnmatch.h>
#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"
#include "node/input/header_lines.h"

namespace fedmc::node {
namespace {

constexpr size_t kLongestPreamble = 50;

struct Candidate {
  Sample sample;
  size_t fitting = 0;  // records of the usual width
  size_t numeric = 0;  // those of them with a number after the first field
  Status status;
};

bool StartsComment(std::string_view field) {
  return field.starts_with('#') || field.starts_with('%');
}

size_t FilledFields(const SampleRecord& record) {
  return record.fields.size() - std::count(record.fields.begin(), record.fields.end(), "");
}

size_t CountKind(const SampleRecord& record, const ValueParser& values, FieldKind kind) {
  return std::count_if(record.fields.begin(), record.fields.end(),
                       [&](const std::string& field) { return values.Classify(field) == kind; });
}

bool HasNumber(const SampleRecord& record, const ValueParser& values) {
  return std::any_of(record.fields.begin() + 1, record.fields.end(), [&](const std::string& field) {
    return values.Classify(field) != FieldKind::kText && !field.empty();
  });
}

// Each field becomes a column, with an id and its place in an index.
Status CheckRoomFor(const Record& record) {
  constexpr double kBytesOfAField = 128;
  const size_t fields = record.fields.size();
  return MemoryRoom::Least().Check(
      kBytesOfAField * static_cast<double>(fields),
      fmt::format("line {}, with {},", record.line, Count(fields, "field")),
      "check that the file has its line ends, or split its columns between nodes");
}

StatusOr<Candidate> Try(const std::string& head, bool whole_file, Delimiter delimiter,
                        const ValueParser& values, uint64_t first_line, size_t most_records) {
  constexpr size_t kMostFields = 200'000;
  Candidate candidate;
  Sample& sample = candidate.sample;
  sample.delimiter = delimiter;
  RecordReader reader(head, nullptr, delimiter, first_line);
  bool ended = false;
  for (size_t fields = 0;
       sample.records.size() < most_records &&
       (fields < kMostFields * (most_records / kSampleRecords) || sample.records.size() < 10);) {
    ended = !reader.Next();
    if (ended) break;
    const Record& record = reader.record();
    if (record.fields.size() > kMostFields) RETURN_IF_ERROR(CheckRoomFor(record));
    sample.records.push_back({record.line, {record.fields.begin(), record.fields.end()}});
    fields += record.fields.size();
  }
  sample.whole_file = ended && whole_file && reader.status().ok();
  if (whole_file) candidate.status = reader.status();
  if (ended && !whole_file && sample.records.size() > 1)
    sample.records.pop_back();  // it may be cut

  std::map<size_t, size_t> counts;
  const bool all_comments =
      std::all_of(sample.records.begin(), sample.records.end(),
                  [](const SampleRecord& r) { return StartsComment(r.fields[0]); });
  for (const SampleRecord& record : sample.records) {
    const size_t width = record.fields.size();
    const bool comment =
        !all_comments && StartsComment(record.fields[0]) && !HasNumber(record, values);
    if (width > 1 && !comment &&
        ++counts[width] + (width > sample.width ? 1 : 0) > candidate.fitting) {
      sample.width = width;
      candidate.fitting = counts[width];
    }
  }
  for (const SampleRecord& record : sample.records) {
    if (record.fields.size() == sample.width && HasNumber(record, values)) ++candidate.numeric;
  }
  return candidate;
}

// Whether most lines have the delimiter of `other` inside a word, and so not as a decimal mark.
bool CutsAcross(const Candidate& spaced, const Candidate& other, const ValueParser& values) {
  const auto has_it = [&](const SampleRecord& record) {
    return std::ranges::any_of(record.fields, [&](const std::string& field) {
      return field.find(other.sample.delimiter.text) != std::string::npos &&
             values.Classify(field) == FieldKind::kText;
    });
  };
  const size_t lines = spaced.sample.records.size();
  return 10 * other.fitting > 9 * lines &&
         10 * static_cast<size_t>(std::ranges::count_if(spaced.sample.records, has_it)) > 9 * lines;
}

// The first delimiter that fits nearly as many lines as any does. One that gives three fields
// with a number among them goes before one that does not.
Candidate ChooseDelimiter(std::vector<Candidate> candidates, bool pairs_allowed) {
  // A file of pairs may have no number, or one in a few lines.
  size_t most_numeric = 0;
  for (const Candidate& candidate : candidates)
    most_numeric = std::max(most_numeric, candidate.numeric);
  pairs_allowed = pairs_allowed || std::ranges::any_of(candidates, [&](const Candidate& candidate) {
                    return candidate.sample.delimiter.name != kSpaces.name &&
                           candidate.fitting > 2 * most_numeric;
                  });
  const auto score = [&](const Candidate& candidate, int pass) -> size_t {
    const bool spaces = candidate.sample.delimiter.name == kSpaces.name;
    if (pass == 0)
      return candidate.sample.width >= 3 && !(spaces && pairs_allowed) ? candidate.numeric : 0;
    return pass == 1 && !pairs_allowed ? candidate.numeric : candidate.fitting;
  };
  size_t best = 1;
  for (const Candidate& candidate : candidates) best = std::max(best, score(candidate, 1));
  for (int pass = 0; pass < 3; ++pass) {
    for (Candidate& candidate : candidates) {
      if (2 * score(candidate, pass) >= best) return std::move(candidate);
    }
  }
  return std::move(candidates.front());
}

// The record that names a long file's fields, if one near the top does.
std::optional<size_t> FindNamedHeader(const Sample& sample, const ValueParser& values) {
  for (size_t i = 0; i < std::min(sample.records.size(), kLongestPreamble); ++i) {
    const SampleRecord& record = sample.records[i];
    if (!StartsComment(record.fields[0]) && NamesRowAndColumn(record.fields)) return i;
    if (FilledFields(record) > 2 && HasNumber(record, values) &&
        record.fields.size() == sample.width)
      break;
  }
  return std::nullopt;
}

// The first record that is not a title or a comment.
size_t FindTop(const Sample& sample, const ValueParser& values) {
  if (const std::optional<size_t> header = FindNamedHeader(sample, values)) return *header;
  const auto is_all_text = [&](const SampleRecord& record) {
    return record.fields.size() == sample.width && !StartsComment(record.fields[0]) &&
           FilledFields(record) + 1 >= sample.width && !HasNumber(record, values);
  };
  size_t top = 0;
  for (; top + 1 < sample.records.size(); ++top) {
    const SampleRecord& record = sample.records[top];
    const SampleRecord& next = sample.records[top + 1];
    const bool one_text =
        FilledFields(record) == 1 && values.Classify(record.fields[0]) == FieldKind::kText;
    const bool comment = StartsComment(record.fields[0]) &&
                         (record.fields.size() != sample.width || record.fields[0].size() == 1 ||
                          record.fields[0][1] == ' ');
    // Spreadsheets head a field of line numbers with a bare "#".
    const bool numbering = record.fields[0] == "#" && sample.delimiter.name != kSpaces.name &&
                           FilledFields(record) == sample.width && !HasNumber(record, values) &&
                           HasNumber(next, values) && !StartsComment(next.fields[0]);
    if (numbering) break;
    const bool above_header = FilledFields(record) < FilledFields(next) && is_all_text(next) &&
                              CountKind(record, values, FieldKind::kText) > 0;
    const bool caption = FilledFields(record) == 2 && sample.width > 3 &&
                         !record.fields[0].empty() && !record.fields[1].empty() &&
                         !HasNumber(record, values) && FilledFields(next) == sample.width;
    if (!one_text && !comment && !above_header && !caption && !record.fields[0].starts_with("sep="))
      break;
  }
  return top;
}

// NumPy writes its header as a comment: "# row,column,value".
void AdoptCommentedHeader(Sample& sample, const ValueParser& values) {
  if (sample.preamble.empty() || !sample.preamble.back().fields[0].starts_with('#')) return;
  SampleRecord header = sample.preamble.back();
  header.fields[0] = std::string(Trim(std::string_view(header.fields[0]).substr(1)));
  const bool spaces = sample.delimiter.name == kSpaces.name;
  if (spaces && header.fields[0].empty()) header.fields.erase(header.fields.begin());
  if (header.fields.size() != sample.width || !NamesRowAndColumn(header.fields) ||
      NamesRowAndColumn(sample.records[0].fields) || HasNumber(header, values)) {
    return;
  }
  sample.records.insert(sample.records.begin(), std::move(header));
  sample.preamble.pop_back();
  sample.certain_header = true;
}

// A delimiter at the end of every line adds no field.
void DropEmptyTail(Sample& sample) {
  size_t filled = 2;
  for (const SampleRecord& record : sample.records) {
    for (size_t i = filled; i < std::min(record.fields.size(), sample.width); ++i) {
      if (!record.fields[i].empty()) filled = i + 1;
    }
  }
  sample.width = filled;
  for (SampleRecord& record : sample.records) {
    while (record.fields.size() > sample.width && record.fields.back().empty())
      record.fields.pop_back();
  }
}

// R leaves out the header's first cell above row names, which are all different.
void NameRowNames(Sample& sample, const ValueParser& values) {
  SampleRecord& header = sample.records[0];
  if (header.fields.size() + 1 != sample.width || HasNumber(header, values) ||
      sample.records.size() < 2)
    return;
  std::map<std::string, int> row_names;
  for (size_t i = 1; i < sample.records.size(); ++i) {
    const SampleRecord& record = sample.records[i];
    if (record.fields.size() != sample.width || ++row_names[record.fields[0]] > 1) return;
    // Above a long file they count the lines. Otherwise the extra field is a split decimal comma.
    if (NamesRowAndColumn(header.fields) && values.Classify(record.fields[0]) != FieldKind::kWhole)
      return;
  }
  header.fields.insert(header.fields.begin(), "");
  sample.certain_header = true;
}

// Words such as "ppm" under the header, above fields of numbers. A line that has an id like the
// others' is an entry, however bad.
void TakeUnitsRow(Sample& sample, const ValueParser& values) {
  if (sample.records.size() < 3 || HasNumber(sample.records[0], values) ||
      sample.records[1].fields.size() > sample.width ||
      FilledFields(sample.records[0]) + 1 < sample.width)
    return;
  const std::vector<std::string>& units = sample.records[1].fields;
  const auto has_digit = [](const SampleRecord& record) {
    return std::ranges::any_of(record.fields[0], absl::ascii_isdigit);
  };
  const std::string corner = Lowercase(units[0]);
  const bool no_id = corner.empty() || corner == "-" || corner == "unit" || corner == "units" ||
                     (!has_digit(sample.records[1]) &&
                      std::all_of(sample.records.begin() + 2, sample.records.end(), has_digit));
  size_t words = 0;
  size_t others = 0;
  for (size_t field = 1; field < units.size() && no_id; ++field) {
    const FieldKind kind = values.Classify(units[field]);
    if (kind == FieldKind::kMissing || units[field] == "1") continue;  // the unit of a ratio
    if (kind != FieldKind::kText || units[field][0] == '<' || units[field][0] == '>') return;
    const FieldProfile below = ProfileField(sample, values, field, 2);
    ++(!below.is_text() && below.lines > below.missing ? words : others);
  }
  // Dashes alone are units too, where the line has no id.
  bool lacks_id = false;
  for (size_t field = 0; field < units.size() && no_id && words + others == 0; ++field)
    lacks_id =
        lacks_id || (units[field].empty() && ProfileField(sample, values, field, 2).is_text());
  const bool only_dashes = lacks_id && values.Classify(units[0]) == FieldKind::kMissing;
  if (others >= words && !only_dashes) return;
  sample.under_header = {std::move(sample.records[1])};
  sample.records.erase(sample.records.begin() + 1);
}

// Only comments and titles of one cell may stand above a header whose length is given.
Status TakeHeaderLines(size_t count, Sample& sample) {
  std::vector<SampleRecord>& records = sample.records;
  const auto top =
      std::find_if(records.begin(), records.end() - 1, [&](const SampleRecord& record) {
        return !IsComment(record.fields[0], record.fields.size(), sample.width) &&
               (FilledFields(record) > 1 || record.fields[0].empty());
      });
  sample.preamble.assign(records.begin(), top);
  records.erase(records.begin(), top);
  if (records.size() < count)
    return InputError("it has fewer lines than --header-lines gives its header");
  DropEmptyTail(sample);
  const auto end = records.begin() + static_cast<ptrdiff_t>(count);
  const size_t width = std::max(sample.width, records[0].fields.size());
  if (auto names = NamesUnder({records.begin(), end}, width)) records[0].fields = *std::move(names);
  sample.under_header.assign(records.begin() + 1, end);
  records.erase(records.begin() + 1, end);
  sample.certain_header = true;
  return OkStatus();
}

}  // namespace

StatusOr<uint32_t> FindField(const Sample& sample, std::string_view option,
                             const std::string& wanted) {
  const std::vector<std::string>& top = sample.records[0].fields;
  const std::optional<size_t> number = ParseNumber<size_t>(wanted);
  if (number && *number >= 1 && *number <= sample.width) return *number - 1;
  const auto is = [&](const std::string& name) {
    return Lowercase(AsUtf8(name)) == Lowercase(wanted);
  };
  const auto is_untyped = [&](const std::string& name) {
    return is(name.substr(0, name.rfind(':')));
  };
  const std::span<const std::string> names(top.data(), std::min(top.size(), sample.width));
  if (!number && std::ranges::count_if(names, is) == 1)
    return std::ranges::find_if(names, is) - names.begin();
  if (!number && std::ranges::count_if(names, is_untyped) == 1)
    return std::ranges::find_if(names, is_untyped) - names.begin();
  return InputError("{} names {}, which is not one of the {} fields of line {}: {}", option,
                    Quote(wanted), sample.width, sample.records[0].line,
                    Quote(AsUtf8(Join(top, ","))));
}

StatusOr<std::vector<uint32_t>> FindFields(const Sample& sample, std::string_view option,
                                           const std::string& wanted) {
  const StatusOr<uint32_t> one = FindField(sample, option, wanted);
  if (one.ok()) return std::vector{*one};
  if (wanted.find('+') == std::string::npos) return one.status();
  std::vector<uint32_t> fields;
  for (const std::string& part : SplitList(wanted, '+')) {
    ASSIGN_OR_RETURN(fields.emplace_back(), FindField(sample, option, part));
  }
  return fields;
}

StatusOr<std::vector<uint32_t>> FindMatchingFields(const Sample& sample, std::string_view option,
                                                   const std::string& pattern) {
  const StatusOr<uint32_t> one = FindField(sample, option, pattern);
  if (one.ok()) return std::vector{*one};
  // Units in brackets are no part of a pattern.
  const std::string plain =
      absl::StrReplaceAll(pattern, {{"[", "\\["}, {"?", "\\?"}, {"\\", "\\\\"}});
  const std::vector<std::string>& top = sample.records[0].fields;
  std::vector<uint32_t> fields;
  for (uint32_t field = 0; field < std::min(top.size(), sample.width); ++field) {
    if (fnmatch(plain.c_str(), AsUtf8(top[field]).c_str(), FNM_CASEFOLD) == 0)
      fields.push_back(field);
  }
  if (fields.empty()) return one.status();
  return fields;
}

std::string NameOrPosition(const Sample& sample, size_t field, bool header) {
  const std::vector<std::string>& top = sample.records[0].fields;
  std::string name = header && field < top.size() ? AsUtf8(top[field]) : "";
  const bool will_do = !name.empty() && !name.starts_with('-') &&
                       name.find_first_of(",+") == std::string::npos && Printable(name) == name &&
                       Trim(name) == name &&
                       FindField(sample, "", name).value_or(UINT32_MAX) == field;
  return will_do ? name : std::to_string(field + 1);
}

bool IsComment(std::string_view first_field, size_t fields, size_t width) {
  return StartsComment(first_field) &&
         (fields == 1 || (fields != width && (first_field.size() == 1 || first_field[1] == ' ')));
}

StatusOr<Sample> TakeSample(const std::string& head, bool whole_file, const InputOptions& options,
                            bool pairs_allowed, size_t most_records) {
  const ValueParser values(options);
  std::vector<Candidate> candidates;
  for (const Delimiter& delimiter : kDelimiters) {
    const bool wanted =
        options.delimiter.empty()
            ? head.find(delimiter.text) != std::string::npos || delimiter.name == "comma"
            : options.delimiter == delimiter.name;
    if (!wanted) continue;
    ASSIGN_OR_RETURN(candidates.emplace_back(),
                     Try(head, whole_file, delimiter, values, options.first_line, most_records));
  }
  // Names that end in a number, such as "iPhone 15", would pass for a value after a space.
  if (const Candidate& last = candidates.back();
      last.sample.delimiter.name == kSpaces.name &&
      std::any_of(candidates.begin(), candidates.end() - 1,
                  [&](const Candidate& other) { return CutsAcross(last, other, values); }))
    candidates.pop_back();
  Candidate chosen = ChooseDelimiter(std::move(candidates), pairs_allowed);
  RETURN_IF_ERROR(chosen.status);
  Sample& sample = chosen.sample;
  if (sample.records.empty()) return WithReason(Reason::kEmptyFile, InputError("it is empty"));
  if (sample.width < 2) {
    return InputError(
        "line {}: {} is one field; separate fields with a comma, tab, semicolon, :: or spaces",
        sample.records[0].line, Quote(AsUtf8(sample.records[0].fields[0])));
  }
  if (options.header_lines > 0) {
    RETURN_IF_ERROR(TakeHeaderLines(options.header_lines, sample));
    return std::move(sample);
  }
  const auto top = sample.records.begin() + static_cast<ptrdiff_t>(FindTop(sample, values));
  sample.preamble.assign(sample.records.begin(), top);
  sample.records.erase(sample.records.begin(), top);
  AdoptCommentedHeader(sample, values);
  DropEmptyTail(sample);
  NameRowNames(sample, values);
  if (options.header != "no") TakeUnitsRow(sample, values);
  return std::move(sample);
}

}  // namespace fedmc::node
