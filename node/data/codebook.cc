#include "node/data/codebook.h"

#include <algorithm>

#include <fmt/format.h>
#include "absl/container/flat_hash_map.h"
#include "common/base/text.h"

namespace fedmc::node {

bool Variable::IsValid() const {
  const bool has_circle = std::isfinite(high - low) && low < high && !std::isinf(cut) &&
                          scale == VariableScale::kLinear;
  return type >= VariableType::kNumber && type <= VariableType::kTotal &&
         scale >= VariableScale::kLinear && scale <= VariableScale::kRoot && low <= high &&
         low != INFINITY && high != -INFINITY && (type != VariableType::kAngle || has_circle) &&
         (type != VariableType::kWhole || std::ceil(low) <= std::floor(high)) &&
         codes.size() == levels.size();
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
  if (!IsValid()) archive.Reject("type");
}

bool Codebook::Encodes() const { return std::ranges::any_of(variables, &Variable::IsEncoded); }

bool Codebook::HasTotals() const {
  return std::ranges::count(variables, VariableType::kTotal, &Variable::type) > 0;
}

std::string Codebook::Encodings() const {
  std::vector<std::string> lines;
  for (const Variable& variable : variables) {
    if (variable.type == VariableType::kAngle) {
      lines.push_back(fmt::format("{} {} {} {}", variable.name, variable.low, variable.high,
                                  side == Side::kRows ? variable.cut : 0));
    } else if (variable.IsEncoded()) {
      lines.push_back(fmt::format("{} {}", variable.name, static_cast<int>(variable.scale)));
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
    if (const auto named = by_name.find(ids[i]); named != by_name.end()) found[i] = named->second;
  }
  return found;
}

const Variable* Codebook::Default() const {
  const auto found = std::ranges::find(variables, kEveryVariable, &Variable::name);
  return found != variables.end() ? &*found : nullptr;
}

void Codebook::DropEncodings() {
  for (Variable& variable : variables) {
    variable.scale = VariableScale::kLinear;
    if (variable.type == VariableType::kAngle) variable.type = VariableType::kNumber;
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
