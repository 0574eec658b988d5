#pragma once

#include <vector>

#include "common/base/matrix.h"
#include "common/files/archive.h"

namespace fedmc {

// The inverse of an estimate of the Hessian in U, which treats the rows apart and takes that of
// row j to be count_j * curvature + diag(ridge).
class Preconditioner {
 public:
  // `curvature` is the mean of b b' over the entries. `counts` must outlive the object.
  Preconditioner(const Matrix& curvature, const std::vector<double>& ridge,
                 const std::vector<double>& counts);

  Matrix Apply(const Matrix& gradient) const;

 private:
  const std::vector<double>& counts_;
  // In this basis the curvature is the identity, and the ridge is diag(ridge_).
  Matrix basis_;
  std::vector<double> ridge_;
};

// Limited-memory BFGS: corrects a preconditioner by what the last few steps showed.
class Lbfgs {
 public:
  // Ignores a pair that shows no positive curvature.
  void Remember(Matrix step, Matrix gradient_change);
  bool empty() const { return steps_.empty(); }

  // Points downhill.
  Matrix Direction(const Matrix& gradient, const Preconditioner& preconditioner) const;

  void Persist(Archive& archive);

 private:
  std::vector<Matrix> steps_;
  std::vector<Matrix> gradient_changes_;
  std::vector<double> curvatures_;  // step . gradient_change
};

}  // namespace fedmc
