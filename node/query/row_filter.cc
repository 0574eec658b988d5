#include "node/query/row_filter.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/time/instants.h"
#include "node/input/feature_kinds.h"
#include "node/input/id_index.h"
#include "node/input/words.h"

namespace fedmc::node {
namespace {

// As a field of numbers holds it.
std::optional<double> QuantityOf(const std::string& text) {
  const std::string word = Lowercase(text);
  if (word == "true" || word == "yes") return 1;
  if (word == "false" || word == "no") return 0;
  const std::optional<double> number = ParseNumber<double>(text);
  if (number && std::isnan(*number)) return std::nullopt;
  return number ? number : TimeOf(text, TimeReading::kDates);
}

// The whole text counts too, since a comma may be part of a label.
std::vector<std::string> LabelsIn(const std::string& text) {
  std::string parted = LowercaseUtf8(Trim(text));
  std::vector<std::string> labels{parted};
  for (const char separator : {'|', ';', ','}) {
    std::ranges::replace(parted, separator, '|');
    for (std::string& label : SplitList(parted, '|')) labels.push_back(std::move(label));
  }
  std::ranges::sort(labels);
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
  return labels;
}

}  // namespace

StatusOr<RowFilter> RowFilter::Read(const Path& path) {
  std::vector<std::string> warnings;
  ASSIGN_OR_RETURN(FeatureFields read, ReadFeatureFields(path, warnings));
  RowFilter filter;
  filter.ids_ = std::move(read.ids);
  for (const FeatureField& given : read.fields) {
    Field& field = filter.fields_[given.name.empty() ? std::to_string(given.position) : given.name];
    const TypedFeature typed = UnderstandField(given, warnings);
    if (const auto* quantities = std::get_if<NumberFeature>(&typed))
      field.numbers = quantities->numbers;
    for (uint32_t j = 0; j < given.texts.size(); ++j) {
      if (!field.numbers.empty() && !std::isnan(field.numbers[j])) continue;
      for (std::string& label : LabelsIn(given.texts[j]))
        field.rows_by_label[std::move(label)].push_back(j);
    }
  }
  for (const std::string& warning : warnings) Warn("{}: {}", path.string(), warning);
  return filter;
}

RowFilter RowFilter::For(const Ids& row_ids) const {
  const std::vector<uint32_t> places = IdIndex(row_ids).FindAll(ids_);
  RowFilter moved;
  moved.ids_ = row_ids;
  for (const auto& [name, field] : fields_) {
    Field& own = moved.fields_[name];
    own.numbers.assign(field.numbers.empty() ? 0 : row_ids.size(), NAN);
    for (size_t j = 0; j < field.numbers.size(); ++j) {
      if (places[j] != kUnknownId) own.numbers[places[j]] = field.numbers[j];
    }
    for (const auto& [label, rows] : field.rows_by_label) {
      for (const uint32_t j : rows) {
        if (places[j] != kUnknownId) own.rows_by_label[label].push_back(places[j]);
      }
    }
  }
  return moved;
}

bool RowFilter::DescribesAny(const Ids& row_ids) const {
  return std::ranges::count(IdIndex(ids_).FindAll(row_ids), kUnknownId) < std::ssize(row_ids);
}

std::vector<bool> RowFilter::RowsWithAny(const Field& field, const std::vector<std::string>& values,
                                         size_t rows) {
  std::vector<bool> marks(rows);
  std::set<std::string> labels;
  std::set<double> numbers;
  for (const std::string& value : values) {
    labels.insert(LowercaseUtf8(Trim(value)));
    if (const std::optional<double> number = QuantityOf(value)) numbers.insert(*number);
  }
  for (const std::string& label : labels) {
    const auto found = field.rows_by_label.find(label);
    if (found == field.rows_by_label.end()) continue;
    for (const uint32_t j : found->second) marks[j] = true;
  }
  for (size_t j = 0; j < field.numbers.size(); ++j)
    marks[j] = marks[j] || (!std::isnan(field.numbers[j]) && numbers.contains(field.numbers[j]));
  return marks;
}

Status RowFilter::Apply(const RowCondition& condition, std::vector<bool>& allowed) const {
  const auto found = fields_.find(condition.field);
  if (found == fields_.end()) {
    std::vector<std::string> names;
    for (const auto& [name, field] : fields_) names.push_back(Quote(name));
    return InputError("the row features have no field {}; they have {}", Quote(condition.field),
                      JoinFirst(names));
  }
  const Field& field = found->second;
  const auto keep = [&](auto meets) {
    for (size_t j = 0; j < allowed.size(); ++j) allowed[j] = allowed[j] && meets(j);
  };
  if (condition.any_of)
    keep([marks = RowsWithAny(field, *condition.any_of, allowed.size())](size_t j) {
      return marks[j];
    });
  if (!condition.none_of.empty())
    keep([marks = RowsWithAny(field, condition.none_of, allowed.size())](size_t j) {
      return !marks[j];
    });
  if (!condition.lowest && !condition.highest) return OkStatus();
  if (field.numbers.empty())
    return InputError("the field {} holds no numbers or dates, so it has no range",
                      Quote(condition.field));
  const std::optional<double> lowest = QuantityOf(condition.lowest.value_or("-inf"));
  const std::optional<double> highest = QuantityOf(condition.highest.value_or("inf"));
  if (!lowest || !highest)
    return InputError("the range of {} must have numbers, or dates such as 2024-05-01",
                      Quote(condition.field));
  keep([&, low = *lowest, high = *highest](size_t j) {
    return field.numbers[j] >= low && field.numbers[j] <= high;
  });
  return OkStatus();
}

}  // namespace fedmc::node
