#pragma once

#include "node/families/table/histories.h"

namespace fedmc::node {

// A Component as one site's histories see it. The precision of a history of v visits has
// `precision` between a visit and itself, plus couplings[v - 1] between any two.
struct SiteComponent {
  // `within` is as in Member, and `offsets` are the site's.
  SiteComponent(const Component& component, const Matrix& within, std::span<const double> offsets,
                const RecordLayout& layout, size_t most_visits);

  double Precision(size_t visits, uint32_t cell, uint32_t other) const {
    const size_t order = mean.size();
    if (visits == 1) return alone(cell, other);
    return couplings[visits - 1](cell % order, other % order) +
           (cell / order == other / order ? precision(cell % order, other % order) : 0);
  }

  double log_share;
  std::vector<double> mean;
  std::vector<double> variances;
  Matrix alone;  // the precision of a single visit
  Matrix precision;
  std::vector<Matrix> couplings;
  std::vector<double> log_determinants;  // of the covariance, by visits as above
  // For each category and level: the logarithm of its probability over the normal density that its
  // point has. That makes a category's effect on the others a linear discriminant.
  std::vector<std::vector<double>> level_logs;
};

// Inverts a positive definite matrix of `order` in place. Returns the logarithm of its determinant.
double InvertInPlace(std::span<double> cells, size_t order);

}  // namespace fedmc::node
