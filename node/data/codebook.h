#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/archive.h"
#include "common/files/catalogue.h"
#include "common/model/side.h"

namespace fedmc::node {

// The numbers of both are stored.
enum class VariableType : int32_t {
  kNumber = 0,
  kWhole = 1,
  kAngle = 2,  // its low and its high are the same direction
  kTotal = 3,  // it never falls in time
};
enum class VariableScale : int32_t { kLinear = 0, kLog = 1, kRoot = 2 };

// The name of the variable that stands for all that are not listed.
inline constexpr std::string_view kEveryVariable = "*";

struct Variable {
  std::string name;
  VariableType type = VariableType::kNumber;
  double low = -INFINITY;
  double high = INFINITY;
  VariableScale scale = VariableScale::kLinear;  // on which it is fitted
  // Where an angle that is a row is cut open to make a number. It is the low if NaN.
  double cut = NAN;
  std::vector<double> missing = {};  // its codes for that
  // The codes that have labels, and those labels.
  std::vector<double> codes = {};
  std::vector<std::string> levels = {};
  std::string unit = {};
  std::string label = {};
  bool drafted = false;  // and not listed in a --codebook

  // Whether the fit sees other numbers than the file has.
  bool IsEncoded() const { return type == VariableType::kAngle || scale != VariableScale::kLinear; }
  bool IsValid() const;
  void Persist(Archive& archive);
};

// What each variable of a table can be. docs/variables.md describes it.
struct Codebook {
  std::vector<Variable> variables = {};
  Side side = Side::kNone;                      // whose ids the variables are named by
  std::vector<std::string> missing_words = {};  // in any variable
  bool drafted = false;                         // from the data, by --types auto
  bool agreed = false;  // whether every party is known to have the same draft

  bool empty() const { return variables.empty() && !drafted; }
  bool Encodes() const;
  bool HasTotals() const;
  // Equal for two codebooks that give the fit the same numbers.
  std::string Encodings() const;
  // For each of `ids`, which are of `side`: its variable, or null.
  std::vector<const Variable*> VariablesOf(const Ids& ids) const;
  // That of an id that is not listed, or null.
  const Variable* Default() const;
  // Leaves every variable to be fitted as the file has it.
  void DropEncodings();

  void Persist(Archive& archive);
};

}  // namespace fedmc::node
