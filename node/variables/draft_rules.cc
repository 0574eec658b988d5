#include "node/variables/draft_rules.h"

#include <algorithm>
#include <array>
#include <numbers>

#include "absl/strings/ascii.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

class Spread {
 public:
  explicit Spread(std::span<const double> values) : sorted_(values.begin(), values.end()) {
    std::ranges::sort(sorted_);
    for (size_t i = 1; i < sorted_.size(); ++i) distinct_ += sorted_[i] > sorted_[i - 1] ? 1 : 0;
  }

  double lowest() const { return sorted_.front(); }
  double highest() const { return sorted_.back(); }
  size_t distinct() const { return distinct_; }
  double Quantile(double share) const {
    return sorted_[static_cast<size_t>(share * static_cast<double>(sorted_.size() - 1))];
  }
  double ShareAt(double value) const {
    const auto [first, last] = std::equal_range(sorted_.begin(), sorted_.end(), value);
    return static_cast<double>(last - first) / static_cast<double>(sorted_.size());
  }
  // Whether an end is far commoner than the usual value, as when an instrument or nature stops
  // there.
  bool PilesUpAt(double end) const {
    constexpr double kFarCommoner = 4;
    return ShareAt(end) * static_cast<double>(distinct_) >= kFarCommoner;
  }

 private:
  std::vector<double> sorted_;
  size_t distinct_ = 1;
};

// Whether one of the name's words, parted by marks or by capitals, is among `words`.
bool HasWord(std::string_view name, std::string_view words) {
  std::string parted;
  for (size_t i = 0; i < name.size(); ++i) {
    if (name[i] == '%' ||
        (i > 0 && absl::ascii_isupper(name[i]) && absl::ascii_islower(name[i - 1])))
      parted += ' ';
    parted += absl::ascii_isalpha(name[i]) || name[i] == '%' ? absl::ascii_tolower(name[i]) : ' ';
  }
  return std::ranges::any_of(SplitList(parted, ' '), [&](const std::string& word) {
    return !word.empty() && words.find(" " + word + " ") != std::string_view::npos;
  });
}

// A meter may be reset or replaced now and then.
bool NeverFalls(std::span<const double> values) {
  constexpr size_t kFewestRises = 10;
  constexpr size_t kRisesForAReset = 100;
  size_t rises = 0;
  size_t resets = 0;
  for (size_t i = 1; i < values.size(); ++i) {
    rises += values[i] > values[i - 1] ? 1 : 0;
    if (values[i] >= values[i - 1]) continue;
    if (values[i] < 0 || values[i] > values[i - 1] / 10) return false;
    ++resets;
  }
  return rises >= kFewestRises && resets * kRisesForAReset <= rises;
}

// Whether neighbours are often near each other only the short way round, and seldom far apart.
bool Wraps(std::span<const double> values, double period) {
  size_t wraps = 0;
  size_t leaps = 0;
  for (size_t i = 1; i < values.size(); ++i) {
    const double turn = std::abs(values[i] - values[i - 1]) / period;
    wraps += turn > 0.85 ? 1 : 0;
    leaps += turn > 0.4 && turn < 0.6 ? 1 : 0;
  }
  return wraps >= 3 && wraps > leaps;
}

// Opposite the mean direction, where the fewest values lie.
double CutOf(std::span<const double> values, double low, double period) {
  const double radians = 2 * std::numbers::pi / period;
  double sines = 0;
  double cosines = 0;
  for (const double value : values) {
    sines += std::sin(radians * (value - low));
    cosines += std::cos(radians * (value - low));
  }
  constexpr double kSteps = 36;
  return low + period / kSteps *
                   std::round(kSteps * (0.5 + std::atan2(sines, cosines) / radians / period));
}

bool JudgeAngle(std::span<const double> values, bool in_order, const Spread& spread,
                Variable& variable) {
  constexpr double kPi = std::numbers::pi;
  constexpr size_t kFewestDirections = 8;
  const bool named =
      HasWord(
          variable.name,
          " dir direction wd wdir winddir drct azimuth bearing heading aspect angle phase yaw ") &&
      !HasWord(variable.name, " irradiance radiation solar flux speed power ");
  for (const auto& [low, high] : std::array<std::pair<double, double>, 4>{
           {{0, 360}, {-180, 180}, {0, 2 * kPi}, {-kPi, kPi}}}) {
    const double period = high - low;
    const double slack = (named ? 0.2 : 0.02) * period;
    const double rounding = period < 10 ? 0.01 : 0;
    if (spread.lowest() < low - rounding || spread.highest() > high + rounding ||
        spread.lowest() > low + slack || spread.highest() < high - slack ||
        spread.distinct() < kFewestDirections)
      continue;
    // A vane may read 0 in a calm, but not half of the time.
    const bool is_on_or_off = spread.ShareAt(spread.lowest()) > (named ? 0.4 : 0.25);
    if (is_on_or_off || (!(named && period > 10) && !(in_order && Wraps(values, period)))) continue;
    variable.type = VariableType::kAngle;
    variable.low = low;
    variable.high = high;
    if (!in_order) variable.cut = CutOf(values, low, period);
    return true;
  }
  return false;
}

// A logarithm suits values whose errors grow with them, and a root those that also rest at 0.
// Either costs accuracy in the data's own units unless the skew is strong.
VariableScale ScaleOf(const Spread& spread) {
  constexpr double kWideRange = 30;
  constexpr double kLongerTail = 3;
  constexpr double kOftenZero = 0.05;
  if (spread.lowest() < 0) return VariableScale::kLinear;
  if (spread.lowest() == 0)
    return spread.ShareAt(0) >= kOftenZero ? VariableScale::kRoot : VariableScale::kLinear;
  const double low = spread.Quantile(0.05);
  const double middle = spread.Quantile(0.5);
  const double high = spread.Quantile(0.95);
  return high > kWideRange * low && high - middle > kLongerTail * (middle - low)
             ? VariableScale::kLog
             : VariableScale::kLinear;
}

// The squared correlation of ascending `values` with the normal quantiles of their ranks, which
// start after `skipped` of `count`.
double NormalFit(const std::vector<double>& values, size_t skipped, size_t count) {
  std::array<double, 5> sums{};
  for (size_t i = 0; i < values.size(); ++i) {
    const double share = (static_cast<double>(skipped + i) + 0.5) / static_cast<double>(count);
    const double quantile =
        std::pow(share, 0.14) - std::pow(1 - share, 0.14);  // Tukey's, up to a factor
    const double value = values[i] - values[0];
    const std::array terms{quantile, value, quantile * quantile, value * value, quantile * value};
    for (size_t term = 0; term < sums.size(); ++term)
      sums[term] += terms[term] / static_cast<double>(values.size());
  }
  return std::pow(sums[4] - sums[0] * sums[1], 2) /
         ((sums[2] - sums[0] * sums[0]) * (sums[3] - sums[1] * sums[1]));
}

}  // namespace

bool IsNamedLikeAScale(std::string_view name) {
  return HasWord(name,
                 " stage grade score level severity rating rank scale class count number num "
                 "visits children rooms ");
}

// A limit hides one tail, so the scale is the one on which the rest looks normal.
void JudgeCensored(std::vector<double> measured, std::span<const double> below,
                   std::span<const double> above, Variable& variable) {
  constexpr size_t kFewestForShape = 10;
  std::ranges::sort(measured);
  const auto is_positive = [](double value) { return value > 0; };
  const bool has_positive_limits =
      std::ranges::all_of(below, is_positive) && std::ranges::all_of(above, is_positive);
  variable.type = VariableType::kCensored;
  variable.low = has_positive_limits && (measured.empty() || measured[0] >= 0) ? 0 : -INFINITY;
  variable.high = INFINITY;
  variable.scale = VariableScale::kLinear;
  if (variable.low != 0 || measured.size() < kFewestForShape || measured[0] == 0) return;
  std::vector<double> logs;
  for (const double value : measured) logs.push_back(std::log(value));
  const size_t count = measured.size() + below.size() + above.size();
  if (NormalFit(logs, below.size(), count) > NormalFit(measured, below.size(), count))
    variable.scale = VariableScale::kLog;
}

void JudgeVariable(std::span<const double> values, bool in_order, Variable& variable) {
  if (values.empty()) return;
  const Spread spread(values);
  if (JudgeAngle(values, in_order, spread, variable)) return;
  const bool is_a_scale = IsAScale(spread.distinct(), values.size());
  const bool is_a_share = spread.lowest() >= 0 && spread.highest() <= 100 &&
                          HasWord(variable.name, " % percent pct rh humidity ");
  variable.low = is_a_scale || spread.PilesUpAt(spread.lowest()) ? spread.lowest()
                 : spread.lowest() >= 0                          ? 0
                                                                 : -INFINITY;
  variable.high = is_a_scale || spread.PilesUpAt(spread.highest()) ? spread.highest()
                  : is_a_share                                     ? 100
                                                                   : INFINITY;
  if (in_order && !is_a_scale && NeverFalls(values)) {
    variable.type = VariableType::kTotal;
    variable.low = spread.lowest() >= 0 ? 0 : -INFINITY;
    variable.high = INFINITY;
    return;
  }
  if (std::ranges::all_of(values, [](double value) { return value == std::floor(value); }))
    variable.type = VariableType::kWhole;
  if (!is_a_scale) variable.scale = ScaleOf(spread);
}

}  // namespace fedmc::node
