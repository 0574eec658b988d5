#include "node/variables/advice.h"

#include <algorithm>

#include "common/base/text.h"
#include "node/screening/copied_columns.h"
#include "node/screening/sentinels.h"
#include "node/screening/stuck_sensors.h"
#include "node/screening/variable_side.h"
#include "node/variables/draft.h"

namespace fedmc::node {
namespace {

Codebook SketchIfUntyped(const TableView& table, Side side) {
  return table.order.codebook.empty() && side != Side::kNone ? SketchCodebook(table, side)
                                                             : Codebook();
}

// With runs of digits compared as numbers, so that "week 9" comes before "week 10".
bool IsNaturallyBefore(std::string_view one, std::string_view other) {
  if (const auto a = ParseNumber<double>(one), b = ParseNumber<double>(other); a && b)
    return *a < *b;
  while (!one.empty() && !other.empty()) {
    const size_t digits = std::min(one.find_first_not_of("0123456789"), one.size());
    const size_t others = std::min(other.find_first_not_of("0123456789"), other.size());
    if (digits > 0 && others > 0 && digits != others) return digits < others;
    const size_t length = std::max<size_t>(std::min(digits, others), 1);
    if (const int order = one.compare(0, length, other, 0, length); order != 0) return order < 0;
    one.remove_prefix(length);
    other.remove_prefix(length);
  }
  return one.size() < other.size();
}

// Whether neighbouring entries differ by less than half as much as any two do, in the mean square.
bool IsSmooth(const SparseColumns& data, size_t column) {
  constexpr uint64_t kFewest = 15;
  constexpr uint64_t kMost = 2000;
  const uint64_t begin = data.starts[column];
  const uint64_t end = std::min(data.starts[column + 1], begin + kMost);
  if (end - begin < kFewest) return false;
  double near = 0;
  double far = 0;
  for (uint64_t e = begin + 1; e < end; ++e) {
    // A stride that falls in step with no season.
    const uint64_t other = begin + (e - begin) * 7919 % (end - begin);
    near += std::pow(data.values[e] - data.values[e - 1], 2);
    far += std::pow(data.values[e] - data.values[other], 2);
  }
  return 2 * near < far;
}

}  // namespace

std::vector<Doubt> DoubtsAboutValues(const Table& table) {
  std::vector<Doubt> doubts;
  const Side side = SideOfVariables(table);
  for (std::string& warning : WarningsOfSentinels(table, side))
    doubts.push_back({"sentinel", std::move(warning)});
  if (auto stuck = WarningOfStuckSensors(table, side))
    doubts.push_back({"stuck", *std::move(stuck)});
  if (auto copies = WarningOfCopies(table))
    doubts.push_back({"copied_columns", *std::move(copies)});
  std::vector<std::string> angles;
  std::vector<std::string> skewed;
  const Codebook sketch = SketchIfUntyped(table, side);
  for (const Variable& variable : sketch.variables) {
    if (variable.type == VariableType::kAngle) angles.push_back(Quote(variable.name));
    if (variable.scale == VariableScale::kLog) skewed.push_back(Quote(variable.name));
  }
  if (!angles.empty())
    doubts.push_back(
        {"untyped",
         fmt::format("{} to wrap round like angles, so an imputed value may point the opposite "
                     "way: {}; pass --types auto",
                     Count(angles.size(), "variable seems", "variables seem"), JoinFirst(angles))});
  if (2 * skewed.size() > sketch.variables.size())
    doubts.push_back(
        {"untyped",
         fmt::format("{} positive and strongly skewed, and small values are filled better on a "
                     "logarithmic scale: {}; pass --types auto, or --transform log",
                     Count(skewed.size(), "variable is", "variables are"), JoinFirst(skewed))});
  return doubts;
}

std::optional<std::string> WarningOfUnusedOrder(const Table& table) {
  constexpr size_t kFewestRows = 20;
  constexpr size_t kMostColumns = 50;
  const Ids& ids = table.row_ids;
  if (ids.size() < kFewestRows || table.field_order.valueless() || HasDatedRows(table) ||
      !std::is_sorted(ids.begin(), ids.end(), IsNaturallyBefore))
    return std::nullopt;
  const size_t columns = std::min(table.data.columns(), kMostColumns);
  size_t smooth = 0;
  for (size_t k = 0; k < columns; ++k) smooth += IsSmooth(table.data, k) ? 1 : 0;
  if (2 * smooth <= columns) return std::nullopt;
  return fmt::format(
      "the rows are in order from {}, and each is like the one before, but their order is not "
      "used; if they are times, pass --time on",
      Quote(ids[0]));
}

ImpossibleFills::ImpossibleFills(const TableView& table)
    : data_(table.data),
      sketch_(SketchIfUntyped(table, SideOfVariables(table))),
      variables_(sketch_, table.row_ids, table.column_ids) {}

void ImpossibleFills::Add(uint32_t row, uint32_t column, double fill) {
  const Variable* variable = variables_.At(row, column);
  const std::string_view fault = variable != nullptr ? FaultOf(*variable, row, column, fill) : "";
  if (!fault.empty() && count_++ == 0)
    first_ = fmt::format("{:.6g} for {}, which {}", fill, Quote(variable->name), fault);
}

std::string_view ImpossibleFills::FaultOf(const Variable& variable, uint32_t row, uint32_t column,
                                          double fill) const {
  if (fill > variable.high) return "never rises so high";
  if (fill < variable.low) return "never falls so low";
  // Nobody minds the fraction of a large number.
  constexpr double kLarge = 1e4;
  if (variable.type == VariableType::kWhole && fill != std::floor(fill) && std::abs(fill) < kLarge)
    return "has only whole numbers";
  if (variable.type != VariableType::kTotal) return "";
  const uint32_t* rows = data_.rows.data();
  const auto [begin, end] = data_.Column(column);
  const auto next = static_cast<uint64_t>(std::lower_bound(rows + begin, rows + end, row) - rows);
  const bool is_outside = next > begin && next < end &&
                          (fill - data_.values[next - 1]) * (fill - data_.values[next]) > 0;
  return is_outside ? "is a total that never falls" : "";
}

std::optional<std::string> ImpossibleFills::Advice() const {
  if (count_ == 0) return std::nullopt;
  return fmt::format(
      "some imputed values are impossible for their variables, such as {}; --types auto keeps them "
      "to that",
      first_);
}

}  // namespace fedmc::node
