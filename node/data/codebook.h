#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <optional>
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
  kBinary = 4,
  kOrdinal = 5,
  kNominal = 6,
  kCount = 7,
  kCensored = 8,  // a number, some of whose entries are only limits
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
  // A category's codes, in order, or any others that have labels; and those labels, which may be
  // empty.
  std::vector<double> codes = {};
  std::vector<std::string> levels = {};
  std::string unit = {};
  std::string label = {};
  bool drafted = false;   // and not listed in a --codebook
  bool declared = false;  // drafted, but with the type that a data frame gave its field
  bool uncoded =
      false;  // whether a codebook gave its levels as words alone, so that a file must too
  // If the node's file has words for the codes: each one's, as the file spells it.
  std::vector<std::string> spellings = {};
  std::string other_units = {};  // as in a codebook
  // The fit sees factor times the file's value plus shift. The bounds are in the file's unit.
  double factor = 1;
  double shift = 0;

  bool IsUnordered() const {
    return type == VariableType::kBinary || type == VariableType::kNominal;
  }
  bool IsCategory() const { return IsUnordered() || type == VariableType::kOrdinal; }
  bool IsWhole() const {
    return type == VariableType::kWhole || type == VariableType::kCount ||
           (IsCategory() && codes.empty());
  }
  // Of a code: its place among `codes`; and its name in a catalogue.
  std::optional<size_t> LevelOf(double code) const;
  std::string LevelName(size_t level) const;
  // The place of the level that `word` names, whatever its case: by its label, or else by its code.
  std::optional<size_t> LevelNamed(std::string_view word) const;
  // With a code that it does not have yet.
  void AddLevel(const std::string& word);
  // Of one that takes an angle's circle or a scale.
  bool IsRescaled() const {
    return type == VariableType::kAngle || scale != VariableScale::kLinear;
  }
  // Whether the fit sees other numbers than the file has.
  bool IsEncoded() const { return IsRescaled() || IsUnordered() || factor != 1 || shift != 0; }
  bool IsValid() const;
  void Persist(Archive& archive);
};

// What each variable of a table can be. docs/variables.md describes it.
struct Codebook {
  std::vector<Variable> variables = {};
  Side side = Side::kNone;                      // whose ids the variables are named by
  std::vector<std::string> missing_words = {};  // in any variable
  bool drafted = false;  // in part from the data: by --types auto, or from its words
  bool agreed = false;   // whether every party is known to have the same draft

  bool empty() const { return variables.empty() && !drafted; }
  bool Encodes() const;
  bool HasTotals() const;
  // Whether fills must keep to the entries, as a total's and a censored value's do.
  bool FollowsEntries() const;
  Variable* Find(std::string_view name);
  const Variable* Find(std::string_view name) const;
  // Equal for two codebooks that give the fit the same numbers.
  std::string Encodings() const;
  // For each of `ids`, which are of `side`: its variable, or null.
  std::vector<const Variable*> VariablesOf(const Ids& ids) const;
  // That of an id that is not listed, or null.
  const Variable* Default() const;
  // Leaves angles and scales to be fitted as plain numbers. Returns the names of those variables.
  std::vector<std::string> DropScales(bool only_drafted = false);
  // Leaves every variable to be fitted as the file has it.
  void DropEncodings();

  void Persist(Archive& archive);
};

}  // namespace fedmc::node
