#include "common/algebra/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"

namespace fedmc {
namespace {

Eigen::Map<const Eigen::VectorXd> AsVector(std::span<const double> values) {
  return {values.data(), Eigen::Index(values.size())};
}

// R^-1 of tall = Q R, by Cholesky. Empty if that would lose more than a few digits.
Matrix WellConditionedInverseFactor(const Matrix& tall) {
  const Eigen::LLT<Eigen::MatrixXd> cholesky(View(InnerProducts(tall, tall)));
  if (cholesky.info() != Eigen::Success || !(cholesky.rcond() > 1e-3)) return {};
  const auto order = Eigen::Index(tall.columns());
  return ToMatrix(cholesky.matrixU().solve(Eigen::MatrixXd::Identity(order, order)));
}

}  // namespace

double Norm(const Matrix& a) { return std::sqrt(Dot(a, a)); }

void ScaleRows(const std::vector<double>& factors, Matrix& a) {
  View(a).array().colwise() *= AsVector(factors).array();
}

void ScaleColumns(const std::vector<double>& factors, Matrix& a) {
  View(a).array().rowwise() *= AsVector(factors).array().transpose();
}

void Multiply(const Matrix& a, const Matrix& b, size_t stride, double* product) {
  const Matrix packed = Multiply(a, b);
  for (size_t j = 0; j < packed.rows(); ++j) std::ranges::copy(packed.row(j), product + j * stride);
}

Matrix WeightedGram(const std::vector<double>& weights, const Matrix& tall) {
  Matrix weighted = tall;
  ScaleRows(weights, weighted);
  return InnerProducts(weighted, tall);
}

void CentreLastColumn(Matrix& a) {
  auto last = View(a).rightCols<1>();
  last.array() -= last.mean();
}

void CentreColumns(Matrix& a) {
  const Eigen::RowVectorXd means = View(a).colwise().mean();
  View(a).rowwise() -= means;
}

Matrix Transpose(const Matrix& a) { return ToMatrix(View(a).transpose()); }

Matrix Diagonal(const std::vector<double>& values) {
  Matrix result(values.size(), values.size());
  View(result).diagonal() = AsVector(values);
  return result;
}

Matrix Resized(const Matrix& a, size_t rows, size_t columns) {
  Matrix result(rows, columns);
  for (size_t i = 0; i < std::min(rows, a.rows()); ++i) {
    std::copy_n(a.row(i).data(), std::min(columns, a.columns()), result.row(i).data());
  }
  return result;
}

Matrix SelectColumns(const Matrix& a, const std::vector<size_t>& columns) {
  Matrix result(a.rows(), columns.size());
  for (size_t i = 0; i < a.rows(); ++i) {
    for (size_t c = 0; c < columns.size(); ++c) result(i, c) = a(i, columns[c]);
  }
  return result;
}

Matrix SideBySide(const Matrix& left, const Matrix& right) {
  Matrix result = Resized(left, left.rows(), left.columns() + right.columns());
  View(result).rightCols(Eigen::Index(right.columns())) = View(right);
  return result;
}

Matrix Orthonormalise(const Matrix& tall) {
  if (tall.empty()) return tall;
  // Cholesky QR is several times faster, and most calls get a matrix that is nearly orthonormal.
  if (const Matrix inverse = WellConditionedInverseFactor(tall); !inverse.empty())
    return Multiply(tall, inverse);
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(View(tall));
  Eigen::MatrixXd q = Eigen::MatrixXd::Identity(qr.rows(), qr.cols());
  q.applyOnTheLeft(qr.householderQ());
  return ToMatrix(q);
}

Eigensystem SymmetricEigensystem(const Matrix& symmetric) {
  if (symmetric.empty()) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(View(symmetric));
  const Eigen::VectorXd values = solver.eigenvalues().reverse();
  return {{values.begin(), values.end()}, ToMatrix(solver.eigenvectors().rowwise().reverse())};
}

Matrix SymmetricPower(const Matrix& symmetric, double exponent) {
  Eigensystem system = SymmetricEigensystem(symmetric);
  if (system.values.empty()) return {};
  const double floor = std::max(1e-15 * system.values[0], 1e-100);
  for (double& value : system.values) value = std::pow(std::max(value, floor), exponent);
  Matrix scaled = system.vectors;
  ScaleColumns(system.values, scaled);
  return Multiply(scaled, Transpose(system.vectors));
}

Eigensystem DiagonaliseBoth(const Matrix& first, const Matrix& second) {
  const Matrix whitening = SymmetricPower(first, -0.5);
  Eigensystem system = SymmetricEigensystem(Multiply(whitening, Multiply(second, whitening)));
  system.vectors = Multiply(whitening, system.vectors);
  return system;
}

double SubspaceDistance(const Matrix& from, const Matrix& to) {
  // Working with the difference keeps small distances accurate: (I - P) to = (I - P) change.
  Matrix change = to;
  AddScaled(-1, from, change);
  const Matrix from_from = InnerProducts(from, from);
  const Matrix from_change = InnerProducts(from, change);
  Matrix outside = InnerProducts(change, change);
  Matrix to_to = from_from;
  for (const Matrix& term : {from_change, Transpose(from_change), outside})
    AddScaled(1, term, to_to);
  AddScaled(-1, InnerProducts(from_change, Multiply(SymmetricPower(from_from, -1), from_change)),
            outside);
  return std::sqrt(std::max(0.0, Dot(outside, SymmetricPower(to_to, -1))));
}

void ClipRows(double radius, Matrix& a) {
  auto view = View(a);
  for (auto row : view.rowwise()) {
    if (const double length = row.norm(); length > radius) row *= radius / length;
  }
}

double LongestRow(const Matrix& a) { return View(a).rowwise().norm().maxCoeff(); }

}  // namespace fedmc
