#include "server/methods/accelerated/estimate.h"

#include <algorithm>

#include "server/methods/linear_algebra.h"

namespace fedmc {

std::vector<double> Estimate::RowRidge() const {
  std::vector<double> ridge(model.rank(), lambda);
  if (model.offsets) ridge.push_back(row_offset_ridge);
  return ridge;
}

void Estimate::SetLambda(double value) {
  lambda = value;
  std::fill_n(model.ridge.begin(), model.rank(), lambda);
}

Matrix Estimate::Factors() const { return Resized(model.u, model.u.rows(), model.rank()); }

Matrix Estimate::RowOffsets() const {
  return SelectColumns(model.u, std::vector(model.offsets ? 1 : 0, model.rank()));
}

void Estimate::SetFactors(const Matrix& factors) {
  std::vector<double> ridge(factors.columns(), lambda);
  if (model.offsets) ridge.push_back(model.ridge.back());
  model.u = SideBySide(factors, RowOffsets());
  model.ridge = std::move(ridge);
  model.variance = model.noise > 0 ? Matrix(factors.rows(), factors.columns()) : Matrix();
}

void Estimate::Persist(Archive& archive) {
  archive.Field("model", model);
  archive.Field("lambda", lambda);
  archive.Field("row_offset_ridge", row_offset_ridge);
  archive.Field("curvature", sums.curvature);
  archive.Field("moments", sums.moments);
  for (const auto scalar : kScalars) archive.Field("scalar", sums.*scalar);
}

double DefaultOffsetRidge(double lambda) { return std::min(lambda, 4.0); }

}  // namespace fedmc
