#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "common/base/matrix.h"
#include "common/files/archive.h"
#include "common/model/kind.h"
#include "common/model/mixture.h"
#include "common/model/ranking.h"
#include "common/model/timing.h"
#include "common/model/treatment.h"
#include "common/model/withholding.h"

namespace fedmc {

// U's variances in n + 2r numbers: noise / (counts[j] * mean_squares[c] + ridges[c]).
struct VarianceRule {
  std::vector<double> counts;  // whole numbers
  std::vector<double> mean_squares;
  std::vector<double> ridges;

  ModelFields Fields() {
    return {PerRow("counts", &counts), {"mean_squares", &mean_squares}, {"ridges", &ridges}};
  }
};

// A line's weight is estimated as if it had this many more entries, with the model's noise. That
// keeps it finite, but lets a variable that the others determine have next to none.
inline constexpr double kWeightPriorEntries = 0.05;

// The part of a model that every party holds: all that a node needs to solve for a column.
//
// Values are fitted as z = (y - shift) / scale. With a_j = row j of U (followed by a 1 if there
// are offsets) and o_j = the row's offset, a column's coefficients b minimise
//
//   sum over its rows j of (z_j - o_j - a_j . b)^2  +  sum over c of d_c b_c^2,
//   d_c = ridge_c + sum over its rows j of variance(j, c).
//
// So the last coefficient is the column's offset, and the prediction is
// shift + scale * (o_j + a_j . b). The members from `treatment` on add to that; see
// docs/algorithm.md.
struct SharedModel {
  double shift = 0;
  double scale = 1;
  bool offsets = false;
  // n x width: U, then the row offsets if there are any.
  Matrix u;
  // One weight for each of `width` coefficients.
  std::vector<double> ridge;
  // If above 0, the variance of the noise in z. Then each cell of U has a variance too, which
  // either `variance` (n x rank) or `variance_rule` gives, and a gradient is averaged over the
  // uncertainty of b.
  double noise = 0;
  Matrix variance;
  std::optional<VarianceRule> variance_rule = std::nullopt;

  Treatment treatment = {};
  // If above 0, a residual e beyond it costs cap^2 (1 + 2 log(|e| / cap)), so its pull fades.
  double cap = 0;
  // The side whose lines each have their own noise: `noise` over a weight. A column solves for its
  // weight along with b. It needs noise.
  Side weighted = Side::kNone;
  std::vector<double> row_weights = {};  // kRows

  Withholding withholding = {};
  // For the nodes' logs: how many columns the federation has, or 0 if that is not known.
  double columns = 0;

  Timing timing = {};  // it needs weighted columns

  // If it is there, its loss takes the place of the one above, and the prediction is u_j . b.
  Ranking ranking = {};

  // If it is there, it predicts its rows together with the factors.
  Mixture mixture = {};

  // A ranking job's counts are of its kind too, though they have no `ranking` yet.
  ModelKind kind = ModelKind::kValues;

  size_t width() const { return u.columns(); }
  size_t rank() const { return width() - (offsets ? 1 : 0); }

  const KindFacts& facts() const { return FactsOf(kind); }
  // Whether its rounds free and ask for such large buffers that it pays to keep them.
  bool KeepsFreedMemory() const {
    constexpr size_t kManyRows = 100'000;
    return facts().keeps_freed_memory || u.rows() > kManyRows;
  }
  // The first kind that has the model's parts. Files and messages name only any other.
  ModelKind KindOfParts() const;

  // Whether it is one that release 1.0.0 knows, apart from withheld rows.
  bool IsPlain() const {
    return treatment == Treatment{} && cap == 0 && weighted == Side::kNone && !facts().feature;
  }
  std::vector<Feature> Features() const;

  // The variances, in whichever way they are held. Empty if there is no noise.
  Matrix Variances() const;
  // The same into `rows`, with zeros after each row up to `stride`. It needs noise.
  void WriteVariances(size_t stride, double* rows) const;

  // Whether the shapes agree, the numbers are finite and the weights are not negative.
  bool IsValid() const;
  // Of all its parts. The codec and the journal's digest have orders of their own, which releases
  // have frozen; tests/common/model_test.cc holds both to this list.
  ModelFields Fields();
  void Persist(Archive& archive);
};

// Of a plain ridge. An offset is as large as a strong factor, so a stiff one would shrink it too
// far.
inline constexpr double kStiffestOnOffsets = 4;

}  // namespace fedmc
