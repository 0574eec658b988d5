// Fields whose values are words, such as a sex or a stage.
#pragma once

#include "node/input/field_plan.h"

namespace fedmc::node {

// A field with more different words is taken for names or notes, unless a codebook lists them.
inline constexpr size_t kMostFoundLevels = 20;

inline bool AreLevels(size_t distinct, size_t filled) {
  return distinct <= kMostFoundLevels && 2 * distinct <= filled;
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

  // NaN for a missing value. An error's message continues a sentence about the cell.
  StatusOr<double> Code(const std::string& variable, std::string_view word);

  // As nominal variables, with no side yet.
  Codebook Take() && { return std::move(found_); }

 private:
  bool IsMissing(const std::string& variable, std::string_view word) const;

  const InputOptions& options_;
  ValueParser values_;
  Codebook found_;
};

}  // namespace fedmc::node
