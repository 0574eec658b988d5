#include "common/options/option.h"

#include <algorithm>
#include <utility>

#include "common/base/text.h"

namespace fedmc {
namespace {

// An option that stores what `parse` returns.
template <typename T, typename Parse>
Option Parsed(std::string name, std::string value_name, std::string help, T* target, Parse parse) {
  return {std::move(name), std::move(value_name), std::move(help),
          [target, parse](const std::string& text) -> Status {
            ASSIGN_OR_RETURN(*target, parse(text));
            return OkStatus();
          }};
}

}  // namespace

Options operator+(Options first, const Options& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Option Required(Option option) {
  option.required = true;
  return option;
}

StatusOr<int> ParseInteger(const std::string& text, int low, int high) {
  const std::optional<int> value = ParseNumber<int>(text);
  if (value && *value >= low && *value <= high) return *value;
  return InputError("must be a whole number from {} to {}", low, high);
}

StatusOr<double> ParseReal(const std::string& text, double low, double high) {
  const std::optional<double> value = ParseNumber<double>(text);
  if (value && *value >= low && *value <= high) return *value;
  return InputError("must be a number from {:g} to {:g}", low, high);
}

std::optional<std::pair<double, double>> ParseRange(const std::string& text) {
  const std::vector<std::string> ends = SplitList(text);
  if (ends.size() != 2) return std::nullopt;
  const std::optional<double> low = ParseNumber<double>(ends[0]);
  const std::optional<double> high = ParseNumber<double>(ends[1]);
  if (low && high && *low <= *high) return std::pair(*low, *high);
  return std::nullopt;
}

StatusOr<bool> ParseSwitch(const std::string& text) {
  const std::string word = Lowercase(text);
  if (word == "true" || word == "on" || word == "yes") return true;
  if (word == "false" || word == "off" || word == "no") return false;
  return InputError("must be true or false (on or off, yes or no)");
}

Option TextOption(std::string name, std::string value_name, std::string help, std::string* target) {
  return Parsed(std::move(name), std::move(value_name), std::move(help), target,
                [](const std::string& text) -> StatusOr<std::string> {
                  if (text.empty()) return InputError("must not be empty");
                  return text;
                });
}

Option PathOption(std::string name, std::string value_name, std::string help, std::string* target) {
  Option option = TextOption(std::move(name), std::move(value_name), std::move(help), target);
  option.is_path = true;
  return option;
}

Option SwitchOption(std::string name, std::string help, bool* target) {
  return Parsed(std::move(name), "", std::move(help), target, ParseSwitch);
}

Option IntegerOption(std::string name, std::string value_name, std::string help, int low, int high,
                     int* target) {
  return Parsed(std::move(name), std::move(value_name), std::move(help), target,
                [=](const std::string& text) { return ParseInteger(text, low, high); });
}

Option SeedOption(std::string help, uint64_t* target) {
  return Parsed("seed", "S", std::move(help), target,
                [](const std::string& text) -> StatusOr<uint64_t> {
                  if (const auto seed = ParseNumber<uint64_t>(text)) return *seed;
                  return InputError("must be a whole number, 0 or more");
                });
}

Option NumberOption(std::string name, std::string value_name, std::string help, double low,
                    double high, double* target) {
  return Parsed(std::move(name), std::move(value_name), std::move(help), target,
                [=](const std::string& text) { return ParseReal(text, low, high); });
}

Option RangeOption(std::string name, std::string help,
                   std::optional<std::pair<double, double>>* target) {
  return Parsed(std::move(name), "LO,HI", std::move(help), target,
                [](const std::string& text) -> StatusOr<std::pair<double, double>> {
                  constexpr double kFarthest = 1e100;
                  const auto range = ParseRange(text);
                  if (range && range->first >= -kFarthest && range->second <= kFarthest &&
                      range->second - range->first > 1 / kFarthest)
                    return *range;
                  return InputError("must be two numbers, the lower first, as in 1,5");
                });
}

Option SecondsOption(std::string name, std::string help, double* target) {
  return Parsed(std::move(name), "SECONDS", std::move(help), target, [](const std::string& text) {
    const StatusOr<double> seconds = ParseReal(text, 0.001, 1e9);
    return seconds.ok() ? seconds
                        : InputError("must be a positive number of seconds, with no unit");
  });
}

Option ChoiceOption(std::string name, const std::vector<std::string>& choices, std::string help,
                    std::string* target) {
  return Parsed(std::move(name), Join(choices, "|"), std::move(help), target,
                [choices](const std::string& text) -> StatusOr<std::string> {
                  if (std::count(choices.begin(), choices.end(), text) > 0) return text;
                  return InputError("must be one of {}", Join(choices));
                });
}

Option RepeatedOption(std::string name, std::string value_name, std::string help,
                      std::vector<std::string>* target) {
  Option option{std::move(name), std::move(value_name), std::move(help),
                [target](const std::string& text) {
                  target->push_back(text);
                  return OkStatus();
                }};
  option.repeated = true;
  return option;
}

Option ListOption(std::string name, std::string value_name, std::string help,
                  std::vector<std::string>* target) {
  return Parsed(
      std::move(name), std::move(value_name), std::move(help), target,
      [](const std::string& text) { return StatusOr<std::vector<std::string>>(SplitList(text)); });
}

Option AddingListOption(std::string name, std::string value_name, std::string help,
                        std::vector<std::string>* target) {
  return {std::move(name), std::move(value_name), std::move(help),
          [target](const std::string& text) {
            for (std::string& item : SplitList(text)) target->push_back(std::move(item));
            return OkStatus();
          }};
}

Options Forwarded(Options options, std::vector<std::string>* arguments) {
  for (Option& option : options) {
    option.set = [arguments, name = option.name, set = option.set](const std::string& text) {
      arguments->push_back(fmt::format("--{}={}", name, text));
      return set(text);
    };
  }
  return options;
}

}  // namespace fedmc
