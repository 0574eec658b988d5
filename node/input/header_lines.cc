#include "node/input/header_lines.h"

#include <algorithm>
#include <set>

#include <array>
#include "absl/strings/ascii.h"
#include "common/base/text.h"
#include "common/time/instants.h"
#include "node/input/field_names.h"

namespace fedmc::node {
namespace {

const std::string& CellAt(const SampleRecord& record, size_t field) {
  static const std::string kNone;
  return field < record.fields.size() ? record.fields[field] : kNone;
}

std::vector<std::string> JoinedNames(std::span<const SampleRecord> lines, size_t width) {
  std::vector<std::string> names(width);
  for (const SampleRecord& line : lines) {
    std::string part;
    for (size_t field = 0; field < width; ++field) {
      if (!CellAt(line, field).empty() || &line == &lines.back() || field == 1)
        part = CellAt(line, field);
      std::string& name = names[field];
      if (!part.empty() && part != name) name.append(name.empty() ? "" : " ").append(part);
    }
  }
  return names;
}

// What the fields hold in the later half of some records, by which a line of data is known.
class Body {
 public:
  Body(const std::vector<SampleRecord>& records, size_t width, const ValueParser& values)
      : records_(records), values_(values) {
    constexpr size_t kMostFields = 200;
    constexpr size_t kMostLines = 100;
    const auto last = std::span(records).last(std::min((records.size() + 1) / 2, kMostLines));
    for (size_t field = 0; field < std::min(width, kMostFields); ++field) {
      std::array<size_t, kKinds> counts{};
      for (const SampleRecord& record : last) ++counts[KindOf(CellAt(record, field))];
      const size_t filled = last.size() - counts[kNothing];
      const Kind most = counts[kDate] > counts[kNumber] ? kDate : kNumber;
      kinds_.push_back(2 * counts[most] > filled ? most : kWords);
    }
  }

  // The first of three in a row that hold data.
  size_t FirstRecord() const {
    constexpr size_t kRun = 3;
    const auto is_data = [&](const SampleRecord& record) { return IsData(record); };
    size_t first = 0;
    while (
        first < records_.size() &&
        !std::ranges::all_of(
            std::span(records_).subspan(first, std::min(kRun, records_.size() - first)), is_data))
      ++first;
    return first;
  }

  bool IsWords(const SampleRecord& record) const {
    return std::ranges::none_of(record.fields,
                                [&](const std::string& cell) { return KindOf(cell) == kNumber; });
  }

  bool NamesItsDates(const SampleRecord& record) const {
    const auto dates = std::ranges::find(kinds_, kDate);
    if (dates == kinds_.end()) return false;
    const std::string name = Lowercase(CellAt(record, dates - kinds_.begin()));
    return MayBeMomentLabel(name) || name.starts_with("date") || name.starts_with("time");
  }

  // Whether none of them could be a line of data with a slip in it, which must not be dropped.
  bool AreNotes(std::span<const SampleRecord> lines) const {
    return std::ranges::all_of(lines, [&](const SampleRecord& line) {
      const Tally tally = TallyOf(line);
      if (IsData(line) || tally.dates > 0) return false;
      const bool says_several_things =
          tally.misfits > 1 && std::set(line.fields.begin() + 1, line.fields.end()).size() > 1;
      return tally.lacks_date || IsCornerLabel(line.fields[0]) || FilledIn(line) == 1 ||
             (says_several_things && !IsLikeAnId(line.fields[0]));
    });
  }

 private:
  enum Kind { kNothing, kNumber, kDate, kWords, kKinds };

  struct Tally {
    size_t fits = 0;
    size_t misfits = 0;
    size_t dates = 0;
    bool lacks_date = false;
  };

  Kind KindOf(const std::string& cell) const {
    const FieldKind kind = values_.Classify(cell);
    if (kind == FieldKind::kMissing) return kNothing;
    return kind != FieldKind::kText ? kNumber : IsDate(cell) ? kDate : kWords;
  }

  static size_t FilledIn(const SampleRecord& record) {
    return record.fields.size() - std::ranges::count(record.fields, "");
  }

  // Whether it is the last line's first field, but for its digits.
  bool IsLikeAnId(std::string text) const {
    std::string last = records_.back().fields[0];
    for (std::string* id : {&text, &last}) std::erase_if(*id, absl::ascii_isdigit);
    return text == last;
  }

  Tally TallyOf(const SampleRecord& record) const {
    Tally tally;
    for (size_t field = 0; field < kinds_.size(); ++field) {
      if (kinds_[field] == kWords) continue;
      const Kind kind = KindOf(CellAt(record, field));
      if (kinds_[field] == kDate && kind == kDate) ++tally.dates;
      tally.lacks_date = tally.lacks_date || (kinds_[field] == kDate && kind != kDate);
      if (kind != kNothing) ++(kind == kinds_[field] ? tally.fits : tally.misfits);
    }
    return tally;
  }

  bool IsData(const SampleRecord& record) const {
    const Tally tally = TallyOf(record);
    if (2 * record.fields.size() <= kinds_.size()) return false;
    if (tally.dates > 0 || tally.lacks_date) return tally.dates > 0;
    return tally.fits > tally.misfits || (tally.misfits == 0 && !IsCornerLabel(record.fields[0]));
  }

  const std::vector<SampleRecord>& records_;
  const ValueParser& values_;
  std::vector<Kind> kinds_;
};

}  // namespace

std::optional<std::vector<std::string>> NamesUnder(std::span<const SampleRecord> lines,
                                                   size_t width) {
  for (size_t count = 1; count <= lines.size(); ++count) {
    std::vector<std::string> names = JoinedNames(lines.first(count), width);
    const bool complete = std::find(names.begin() + 1, names.end(), "") == names.end();
    if (complete && std::set(names.begin(), names.end()).size() == width) return names;
  }
  return std::nullopt;
}

std::optional<HeaderPlace> FindHeader(const Sample& sample, const ValueParser& values) {
  std::vector<SampleRecord> records = sample.preamble;
  records.insert(records.end(), sample.records.begin(), sample.records.end());
  records.insert(records.end(), sample.under_header.begin(), sample.under_header.end());
  std::ranges::stable_sort(records, {}, &SampleRecord::line);
  const Body body(records, sample.width, values);
  const size_t end = body.FirstRecord();
  if (end == records.size()) return std::nullopt;
  const auto lines_from = [&](size_t first) {
    return std::span(records).subspan(first, end - first);
  };
  const auto place = [&](size_t first) { return HeaderPlace{records[first].line, end - first}; };
  size_t top = end;
  while (top > 0 && records[top - 1].fields.size() >= sample.width) --top;
  // One line that names every field is best: the first that calls the dates so, or else the first
  // in words.
  for (int demands = 2; demands >= 0; --demands) {
    for (size_t first = top; first < end; ++first) {
      if (NamesUnder(lines_from(first).first(1), sample.width) &&
          (demands < 1 || body.IsWords(records[first])) &&
          (demands < 2 || body.NamesItsDates(records[first])))
        return body.AreNotes(lines_from(first + 1)) ? std::optional(place(first)) : std::nullopt;
    }
  }
  for (size_t first = end; first-- > top;) {
    if (NamesUnder(lines_from(first), sample.width) && body.AreNotes(lines_from(first + 1)))
      return place(first);
  }
  if (end < 2 || !body.AreNotes(lines_from(0))) return std::nullopt;
  return place(end);
}

}  // namespace fedmc::node
