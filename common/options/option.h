// One description of a setting serves its flag, its YAML key, --help, the man page and completion.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/base/status.h"

namespace fedmc {

struct Option {
  // The flag without its dashes. The YAML key has '_' for '-'. In upper case, it is a positional
  // argument; with a dot, a key in a YAML section, which has no flag.
  std::string name;
  // What --help shows for the value. Empty for a switch.
  std::string value_name;
  std::string help;
  // Stores a value, or fails with what it must be, as in "must be a number".
  std::function<Status(const std::string&)> set;
  bool required = false;
  bool repeated = false;
  // A relative path in a config file starts from that file's folder.
  bool is_path = false;
  bool key_only = false;

  bool positional() const { return name[0] >= 'A' && name[0] <= 'Z'; }
  bool has_flag() const {
    return !positional() && !key_only && name.find('.') == std::string::npos;
  }
};

using Options = std::vector<Option>;

Options operator+(Options first, const Options& second);
Option Required(Option option);

// Each of these stores through `target`, which must outlive the option.
Option TextOption(std::string name, std::string value_name, std::string help, std::string* target);
Option PathOption(std::string name, std::string value_name, std::string help, std::string* target);
Option SwitchOption(std::string name, std::string help, bool* target);
Option IntegerOption(std::string name, std::string value_name, std::string help, int low, int high,
                     int* target);
Option SeedOption(std::string help, uint64_t* target);
Option NumberOption(std::string name, std::string value_name, std::string help, double low,
                    double high, double* target);
Option RangeOption(std::string name, std::string help,
                   std::optional<std::pair<double, double>>* target);
Option SecondsOption(std::string name, std::string help, double* target);
Option ChoiceOption(std::string name, const std::vector<std::string>& choices, std::string help,
                    std::string* target);
// Adds each occurrence to `target`.
Option RepeatedOption(std::string name, std::string value_name, std::string help,
                      std::vector<std::string>* target);
// Takes a comma-separated list, or a YAML sequence.
Option ListOption(std::string name, std::string value_name, std::string help,
                  std::vector<std::string>* target);

// The same, but each occurrence adds to `target`.
Option AddingListOption(std::string name, std::string value_name, std::string help,
                        std::vector<std::string>* target);

StatusOr<int> ParseInteger(const std::string& text, int low, int high);
StatusOr<double> ParseReal(const std::string& text, double low, double high);
// "LO,HI", with the lower first. The ends may be equal, or infinite.
std::optional<std::pair<double, double>> ParseRange(const std::string& text);
StatusOr<bool> ParseSwitch(const std::string& text);

// `options`, changed so that each use is also added to `arguments` as a flag for another program.
Options Forwarded(Options options, std::vector<std::string>* arguments);

}  // namespace fedmc
