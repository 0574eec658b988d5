#pragma once

#include <optional>
#include <string>

#include "common/sums/sums.h"
#include "common/time/shape_search.h"

namespace fedmc {

// An ask is one kind of request. It is a struct with its own fields, and with:
//
//   kNumber   its number in the .proto file's Round.Ask
//   Fields    which of a Round's fields it has
//   Needs     the feature without which a node would misread it
//   Suits     whether it goes with a model and a split. A node's Family then says if it answers
//   Lay       the blocks and the scalars of its answer, which never depend on a node's data
//
// Their comments use the notation of SharedModel, with e_j = z_j - o_j - a_j . b the residual of an
// entry.

struct NoisyTerms;

// What the size of an answer's blocks follows from. The numbers are stored.
enum class Magnitude {
  // The last answer of the same sort.
  kProduct = 0,
  kGradient = 1,
  kSpread = 2,
  // Nothing: the units are fixed.
  kCounts,
  kClipped,
};

struct SumsLayout {
  Magnitude magnitude = Magnitude::kGradient;
  size_t row_width = 0;   // of `rows`
  size_t order = 0;       // of `curvature` and of `moments`, which are square
  size_t statistics = 0;  // if above 0, `moments` is one row of so many instead
  std::vector<Scalar> scalars = {};
};

// Null where an ask has no such field.
struct AskFields {
  Matrix* probe = nullptr;  // it has a row for each row of U
  bool* second_moments = nullptr;
  bool* review = nullptr;
  std::optional<uint32_t>* held_version = nullptr;
  Matrix* mixing = nullptr;
  double* column_radius = nullptr;
  NoisyTerms* noisy = nullptr;
  TrialShapes* shapes = nullptr;
  std::vector<uint32_t>* closed = nullptr;
  std::string* summed_run = nullptr;
};

}  // namespace fedmc
