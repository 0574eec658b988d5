#pragma once

#include <Eigen/Core>

#include "common/base/matrix.h"

namespace fedmc {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline Eigen::Map<RowMajor> View(Matrix& m) {
  return {m.cells().data(), Eigen::Index(m.rows()), Eigen::Index(m.columns())};
}

inline Eigen::Map<const RowMajor> View(const Matrix& m) {
  return {m.cells().data(), Eigen::Index(m.rows()), Eigen::Index(m.columns())};
}

template <typename Expression>
Matrix ToMatrix(const Eigen::MatrixBase<Expression>& expression) {
  Matrix result(expression.rows(), expression.cols());
  View(result).noalias() = expression;
  return result;
}

}  // namespace fedmc
