#include "node/input/field_profile.h"

#include <set>

#include "absl/strings/ascii.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

// With each run of digits as 'd', or 'y' if it has four.
std::string ShapeOf(std::string_view text) {
  std::string shape;
  for (size_t i = 0; i < text.size();) {
    const size_t digits = std::min(text.find_first_not_of("0123456789", i), text.size()) - i;
    shape += digits == 0   ? (absl::ascii_isalpha(text[i]) ? 'a' : text[i])
             : digits == 4 ? 'y'
             : digits <= 2 ? 'd'
                           : 'n';
    i += std::max<size_t>(digits, 1);
  }
  return shape;
}

// Not FindDateFields, which also takes 2024-05 or 2024Q1, as a code may be spelt, and takes no date
// that a remark or an unknown zone follows.
bool StartsAsADate(std::string_view shape) {
  for (const char* start :
       {"y-d-d", "y/d/d", "y.d.d", "d/d/y", "d.d.y", "d-d-y", "d/d/d", "d-aaa-y", "d-aaa-d"}) {
    if (shape.starts_with(start)) return true;
  }
  return false;
}

}  // namespace

FieldProfile ProfileField(const Sample& sample, const ValueParser& values, size_t field,
                          size_t first_record) {
  constexpr size_t kLongestTime = 40;
  FieldProfile profile;
  std::set<std::string_view> seen;
  for (size_t i = first_record; i < sample.records.size(); ++i) {
    if (field >= sample.records[i].fields.size()) continue;
    const std::string& text = sample.records[i].fields[field];
    const FieldKind kind = values.Classify(text);
    ++profile.lines;
    seen.insert(text);
    profile.with_point += text.find('.') != std::string::npos ? 1 : 0;
    profile.text += kind == FieldKind::kText ? 1 : 0;
    profile.whole += kind == FieldKind::kWhole ? 1 : 0;
    profile.missing += kind == FieldKind::kMissing ? 1 : 0;
    profile.timestamps +=
        ParseNumber<double>(text).value_or(0) >= 1e8 && kind == FieldKind::kWhole ? 1 : 0;
    if (kind != FieldKind::kText || text.size() > kLongestTime) continue;
    const std::string shape = ShapeOf(text);
    profile.dates += StartsAsADate(shape) ? 1 : 0;
    profile.clocks += shape.starts_with("d:d") || shape == "d.d.d" ? 1 : 0;
  }
  profile.distinct = seen.size();
  return profile;
}

bool CountsLines(const Sample& sample, size_t field) {
  constexpr size_t kFewestSteps = 3;
  size_t steps = 0;
  std::optional<double> last;
  for (size_t i = 1; i < sample.records.size(); ++i) {
    const std::vector<std::string>& fields = sample.records[i].fields;
    const auto number = field < fields.size() ? ParseNumber<double>(fields[field]) : std::nullopt;
    steps += number && last && *number == *last + 1 ? 1 : 0;
    last = number;
  }
  return steps >= kFewestSteps && 10 * (steps + 2) >= 9 * sample.records.size();
}

}  // namespace fedmc::node
