#pragma once

#include "node/families/table/histories.h"

namespace fedmc::node {

// A Component as one site's histories see it. The precision of a history of v visits has
// `precision` between a visit and itself, plus couplings[v - 1] between any two.
struct SiteComponent {
  // `within` is as in Member, and `offsets` are the site's.
  SiteComponent(const Component& component, const Matrix& within, std::span<const double> offsets,
                const RecordLayout& layout, size_t most_visits);
  // With no categories. `within` has been made to suit `component`.
  SiteComponent(const Component& component, const Matrix& within, size_t most_visits);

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
  std::vector<double> log_determinants;            // of the covariance, by visits as above
  std::vector<std::vector<double>> level_logs;     // for each category, as LevelLogs gives them
  std::shared_ptr<const SiteComponent> of_levels;  // as in History
};

// For each level of a category whose places have `mean` and `covariance`: the logarithm of its
// probability over the normal density that its point has. Adding that to a normal log density makes
// the category's link with the numbers a linear discriminant. It inverts `covariance` in place.
void LevelLogs(const RecordLayout::Category& category, std::span<const double> mean,
               std::span<double> covariance, std::vector<double>& logs);

// Inverts a positive definite matrix of `order` in place. Returns the logarithm of its determinant.
double InvertInPlace(std::span<double> cells, size_t order);

}  // namespace fedmc::node
