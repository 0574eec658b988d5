#include "cli/output/fact_sheet.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cli/output/csv_writer.h"
#include "common/base/text.h"

namespace fedmc::cli {
namespace {

std::string Show(const Json& value) {
  if (value.empty()) return "none";
  if (value.is_string()) return Printable(value.get<std::string>());
  if (value.is_number_float()) return fmt::format("{:.8g}", value.get<double>());
  if (value.is_primitive()) return ToText(value);
  std::vector<std::string> items;
  for (const auto& [key, item] : value.items())
    items.push_back((value.is_object() ? key + " " : "") + Show(item));
  return Join(items);
}

}  // namespace

Status PrintFacts(const Json& facts, bool as_json) {
  if (as_json) return Print(ToText(facts) + "\n");
  size_t width = 0;
  for (const auto& [key, value] : facts.items()) width = std::max(width, key.size() + 2);
  std::string text;
  for (const auto& [key, value] : facts.items()) {
    std::string label = key + ":";
    std::replace(label.begin(), label.end(), '_', ' ');
    text += fmt::format("{:<{}}{}\n", label, width, Show(value));
  }
  return Print(text);
}

}  // namespace fedmc::cli
