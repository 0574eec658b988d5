#pragma once

#include "node/families/table/conditional.h"
#include "node/model/model.h"

namespace fedmc::node {

// What one member expects in each cell of a history, standardised. For a number that is known, that
// is what the other cells suggest.
class MemberForecast {
 public:
  void Set(const std::vector<SiteComponent>& components, const History& history,
           const RecordLayout& layout);

  double Mean(size_t cell) const;
  double MeanSquare(size_t cell) const;
  double Density(size_t cell, double value) const;

 private:
  void SetKnownCells(size_t c, const SiteComponent& component, const History& history,
                     const RecordLayout& layout);

  Conditional conditional_;
  std::vector<double> slopes_;
  // For each cell, and then each component.
  Matrix shares_;
  Matrix means_;
  Matrix variances_;
};

// As Model::forecasts, for the columns of `histories`, which are `columns` in all. `fit_of` gives a
// column's factors, and no forecasts.
Matrix ForecastRecords(const Model& model, const RecordLayout& layout, const SiteFit& site,
                       const std::vector<History>& histories, size_t columns,
                       const std::function<ColumnFit(uint32_t)>& fit_of, int threads);

}  // namespace fedmc::node
