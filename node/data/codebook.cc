#include "node/data/codebook.h"

#include <algorithm>

#include <fmt/format.h>
#include "absl/container/flat_hash_map.h"
#include "common/base/text.h"
#include "common/model/level_rows.h"
#include "node/data/folded_case.h"

namespace fedmc::node {

bool Variable::IsValid() const {
  const bool has_circle = std::isfinite(high - low) && low < high && !std::isinf(cut) &&
                          scale == VariableScale::kLinear;
  return type >= VariableType::kNumber && type <= VariableType::kCensored &&
         scale >= VariableScale::kLinear && scale <= VariableScale::kRoot && low <= high &&
         low != INFINITY && high != -INFINITY && (type != VariableType::kAngle || has_circle) &&
         (!IsWhole() || std::ceil(low) <= std::floor(high)) && codes.size() == levels.size() &&
         AllFinite(codes) && (spellings.empty() || spellings.size() == codes.size()) &&
         (!IsCategory() || scale == VariableScale::kLinear) && std::isfinite(factor + shift) &&
         factor > 0;
}

std::optional<size_t> Variable::LevelOf(double code) const {
  const auto found = std::ranges::find(codes, code);
  return found != codes.end() ? std::optional<size_t>(found - codes.begin()) : std::nullopt;
}

std::string Variable::LevelName(size_t level) const {
  return levels[level].empty() ? fmt::format("{}", codes[level]) : FoldedCase(levels[level]);
}

std::optional<size_t> Variable::LevelNamed(std::string_view word) const {
  const std::string wanted = FoldedCase(Trim(word));
  for (size_t level = 0; level < codes.size(); ++level) {
    if (LevelName(level) == wanted) return level;
  }
  // The codes of drafted words are only their places.
  const bool has_own_codes = !uncoded && (!drafted || spellings.empty());
  return has_own_codes ? LevelOf(ParseNumber<double>(wanted).value_or(NAN)) : std::nullopt;
}

void Variable::AddLevel(const std::string& word) {
  const std::optional<double> number =
      spellings.empty() && !codes.empty() ? ParseNumber<double>(word) : std::nullopt;
  const bool is_code = number && std::isfinite(*number) && !LevelOf(*number);
  if (!spellings.empty() || codes.empty()) spellings.push_back(word);
  codes.push_back(is_code ? *number : codes.empty() ? 1 : std::ranges::max(codes) + 1);
  levels.push_back(is_code ? "" : word);
}

void Variable::Persist(Archive& archive) {
  archive.Field("type", type);
  archive.Field("low", low);
  archive.Field("high", high);
  archive.Field("scale", scale);
  archive.Field("cut", cut);
  archive.Field("missing", missing);
  archive.Field("codes", codes);
  archive.Field("levels", levels);
  archive.Field("unit", unit);
  archive.Field("label", label);
  archive.Field("drafted", drafted);
  archive.Field("spellings", spellings);
  archive.Field("declared", declared);
  archive.Field("uncoded", uncoded);
  archive.Field("other_units", other_units);
  archive.Field("factor", factor);
  archive.Field("shift", shift);
  if (!IsValid()) archive.Reject("type");
}

bool Codebook::Encodes() const { return std::ranges::any_of(variables, &Variable::IsEncoded); }

bool Codebook::HasTotals() const {
  return std::ranges::count(variables, VariableType::kTotal, &Variable::type) > 0;
}

bool Codebook::FollowsEntries() const {
  return HasTotals() || std::ranges::count(variables, VariableType::kCensored, &Variable::type) > 0;
}

Variable* Codebook::Find(std::string_view name) {
  const auto found = std::ranges::find(variables, name, &Variable::name);
  return found != variables.end() ? &*found : nullptr;
}

const Variable* Codebook::Find(std::string_view name) const {
  return const_cast<Codebook*>(this)->Find(name);
}

std::string Codebook::Encodings() const {
  std::vector<std::string> lines;
  for (const Variable& variable : variables) {
    if (variable.type == VariableType::kAngle) {
      lines.push_back(fmt::format("{} {} {} {}", variable.name, variable.low, variable.high,
                                  side == Side::kRows ? variable.cut : 0));
    } else if (variable.IsEncoded()) {
      lines.push_back(fmt::format("{} {} {} {} {} {}", variable.name,
                                  static_cast<int>(variable.scale), variable.factor, variable.shift,
                                  variable.IsUnordered(), Join(variable.levels)));
    }
  }
  std::ranges::sort(lines);
  return Join(lines, "\n");
}

std::vector<const Variable*> Codebook::VariablesOf(const Ids& ids) const {
  absl::flat_hash_map<std::string, const Variable*> by_name;
  for (const Variable& variable : variables) by_name[variable.name] = &variable;
  std::vector<const Variable*> found(ids.size(), Default());
  for (size_t i = 0; i < ids.size() && side != Side::kNone; ++i) {
    if (found[i] != nullptr && SplitLevelRowId(ids[i])) found[i] = nullptr;
    if (const auto named = by_name.find(ids[i]); named != by_name.end()) found[i] = named->second;
  }
  return found;
}

const Variable* Codebook::Default() const { return Find(kEveryVariable); }

std::vector<std::string> Codebook::DropScales(bool only_drafted) {
  std::vector<std::string> names;
  for (Variable& variable : variables) {
    if (!variable.IsRescaled() || (only_drafted && !variable.drafted)) continue;
    names.push_back(variable.name);
    variable.scale = VariableScale::kLinear;
    if (variable.type == VariableType::kAngle) variable.type = VariableType::kNumber;
  }
  return names;
}

void Codebook::DropEncodings() {
  DropScales();
  for (Variable& variable : variables) {
    if (variable.IsUnordered()) variable.type = VariableType::kOrdinal;
    variable.factor = 1;
    variable.shift = 0;
  }
}

void Codebook::Persist(Archive& archive) {
  std::vector<std::string> names;
  for (const Variable& variable : variables) names.push_back(variable.name);
  archive.Field("names", names);
  variables.resize(names.size());
  for (size_t i = 0; i < names.size(); ++i) {
    variables[i].name = names[i];
    archive.Field(std::to_string(i), variables[i]);
  }
  archive.Field("side", side);
  archive.Field("missing_words", missing_words);
  archive.Field("drafted", drafted);
  archive.Field("agreed", agreed);
  if (side < Side::kNone || side > Side::kColumns) archive.Reject("side");
}

}  // namespace fedmc::node
