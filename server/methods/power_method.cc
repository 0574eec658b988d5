#include "server/methods/power_method.h"

#include <cmath>

#include "common/base/random.h"
#include "server/methods/linear_algebra.h"

namespace fedmc {
namespace {

void Exclude(const Matrix& directions, Matrix& block) {
  if (!directions.empty())
    AddScaled(-1, Multiply(directions, InnerProducts(directions, block)), block);
}

}  // namespace

Status PowerMethod::Run(Federation& federation, const Problem& problem) {
  const auto weigh = [&](Matrix& block) {
    if (!problem.row_weights.empty()) ScaleRows(problem.row_weights, block);
  };
  if (vectors_.empty()) {
    Matrix start = Random(problem.seed).NormalMatrix(problem.model.u.rows(), problem.vectors);
    Exclude(problem.excluded, start);
    vectors_ = Orthonormalise(start);
  }
  while (iterations_ < problem.iterations) {
    Request request;
    request.ask = Ask::kPower;
    request.model = problem.model;
    request.split = problem.split;
    request.probe = vectors_;
    weigh(request.probe);
    ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, problem.note));
    Matrix& product = sums.rows;
    weigh(product);
    Exclude(problem.excluded, product);

    if (++iterations_ == problem.iterations) {
      // For a singular vector v, |E E' v| is the square of its singular value.
      const Eigensystem system = SymmetricEigensystem(InnerProducts(product, product));
      for (const double value : system.values)
        singular_values_.push_back(std::pow(std::max(value, 0.0), 0.25));
      product = Multiply(product, system.vectors);
    }
    vectors_ = Orthonormalise(product);
  }
  return OkStatus();
}

void PowerMethod::Persist(Archive& archive) {
  archive.Field("iterations", iterations_);
  archive.Field("vectors", vectors_);
  archive.Field("singular_values", singular_values_);
}

}  // namespace fedmc
