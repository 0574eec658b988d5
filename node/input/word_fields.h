// Fields whose values are words, such as a sex or a stage.
#pragma once

#include <set>
#include "node/input/field_plan.h"

namespace fedmc::node {

// A field with more different words is taken for names or notes, unless a codebook lists them.
inline constexpr size_t kMostFoundLevels = 20;

inline bool AreLevels(size_t distinct, size_t filled) {
  const bool is_short = filled <= kMostFoundLevels;  // so that its words have little room to repeat
  return distinct <= kMostFoundLevels && (is_short ? distinct < filled : 2 * distinct <= filled);
}

// As PlanFields, where fields of words may be values too: those that a codebook gives levels for,
// and in a table of records those that have a few words. `word_fields` gets them, ascending.
StatusOr<FieldPlan> PlanWithWords(const Sample& sample, const InputOptions& options,
                                  const LayoutHints& hints, std::vector<uint32_t>& word_fields);

// Numbers the words of each variable from 1, as they come.
class WordCodes {
 public:
  // `options` must outlive it.
  explicit WordCodes(const InputOptions& options) : options_(options), values_(options) {}

  // A dash is a level beside a plus, so it helps to see some of a variable's words first.
  void Preview(const std::string& variable, std::string_view word);
  // Leaves only plain marks such as NA to be gaps, and not words such as "unknown".
  void TakeAllWords(const std::string& variable) { literal_.insert(variable); }

  // NaN for a missing value. An error's message continues a sentence about the cell.
  StatusOr<double> Code(const std::string& variable, std::string_view word);

  // Of the words that were taken for gaps, and could be levels.
  std::optional<std::string> Warning() const;

  // As nominal variables, with no side yet.
  Codebook Take() && { return std::move(found_); }

 private:
  bool IsMissing(const std::string& variable, std::string_view word);

  const InputOptions& options_;
  ValueParser values_;
  Codebook found_;
  std::set<std::string> signed_;
  std::set<std::string> literal_;
  std::set<std::string> doubtful_;
};

}  // namespace fedmc::node
