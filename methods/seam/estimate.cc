#include "methods/seam/estimate.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {
namespace {

bool TimeFits(const TimeEstimate& time, size_t rank) {
  return IsShape(time.shape) && time.seasons.size() <= 2 &&
         time.factors.rows() == time.doubt.rows() &&
         (time.factors.empty() || (time.factors.columns() == rank && time.doubt.columns() == rank));
}

}  // namespace

double Estimate::Lambda() const {
  if (ridges.empty()) return row_offset_ridge;
  if (std::equal(ridges.begin() + 1, ridges.end(), ridges.begin())) return ridges[0];
  double logarithms = 0;
  for (const double ridge : ridges) logarithms += std::log(ridge);
  return std::exp(logarithms / static_cast<double>(rank()));
}

Matrix Estimate::Factors() const { return Resized(u, u.rows(), rank()); }

Matrix Estimate::RowOffsets() const {
  return SelectColumns(u, std::vector(offsets ? 1 : 0, rank()));
}

std::vector<double> Estimate::SummedVariances(const std::vector<double>& counts,
                                              bool by_entry) const {
  std::vector<double> sums(rank());
  for (const double count : counts) {
    const double weight = noise * (by_entry ? count : std::min(count, 1.0));
    for (size_t c = 0; c < sums.size(); ++c)
      sums[c] += weight / (count * mean_squares[c] + ridges[c]);
  }
  return sums;
}

void Estimate::KeepFactors(const std::vector<size_t>& places) {
  const auto kept = [&](const std::vector<double>& values) {
    std::vector<double> result;
    for (size_t i = 0; i < places.size() && !values.empty(); ++i)
      result.push_back(values[places[i]]);
    return result;
  };
  u = SideBySide(SelectColumns(u, places), RowOffsets());
  ridges = kept(ridges);
  mean_squares = kept(mean_squares);
  strengths = kept(strengths);
}

void Estimate::KeepFirstFactors(size_t count) {
  std::vector<size_t> places(count);
  std::iota(places.begin(), places.end(), 0);
  KeepFactors(places);
}

void Estimate::AddFactors(const Matrix& factors, const std::vector<double>& added_ridges,
                          const std::vector<double>& added_mean_squares) {
  u = SideBySide(SideBySide(Factors(), factors), RowOffsets());
  ridges.insert(ridges.end(), added_ridges.begin(), added_ridges.end());
  strengths.clear();
  if (noise > 0)
    mean_squares.insert(mean_squares.end(), added_mean_squares.begin(), added_mean_squares.end());
}

void Estimate::SetPlainRidge(double lambda) {
  ridges.assign(rank(), lambda);
  row_offset_ridge = column_offset_ridge = std::min(lambda, kStiffestOnOffsets);
  noise = 0;
  mean_squares.clear();
  strengths.clear();
  weighted = Side::kNone;
  row_weights.clear();
  time.reset();
}

SharedModel Estimate::ModelWith(Matrix point, const Census& census,
                                const std::vector<double>& counts) const {
  SharedModel model{census.shift, census.scale, offsets, std::move(point), ridges, noise, {}};
  if (offsets) model.ridge.push_back(column_offset_ridge);
  if (noise > 0) model.variance_rule = {counts, mean_squares, ridges};
  census.Describe(model);
  model.cap = cap;
  model.weighted = weighted;
  model.row_weights = row_weights;
  return model;
}

bool Estimate::Fits(size_t rows) const {
  return u.rows() == rows && u.columns() == rank() + (offsets ? 1 : 0) &&
         mean_squares.size() == (noise > 0 ? rank() : 0) &&
         row_weights.size() == (weighted == Side::kRows ? rows : 0) &&
         (strengths.empty() || strengths.size() == rank()) && (!time || TimeFits(*time, rank()));
}

}  // namespace fedmc::methods
