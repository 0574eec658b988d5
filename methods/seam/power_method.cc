#include "methods/seam/power_method.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"

namespace fedmc::methods {
namespace {

void Exclude(const Matrix& directions, Matrix& block) {
  if (!directions.empty())
    AddScaled(-1, Multiply(directions, InnerProducts(directions, block)), block);
}

}  // namespace

Status FindSpectrum(Federation& federation, PowerProblem problem, Spectrum& spectrum) {
  const auto weigh = [&](Matrix& block) {
    if (!problem.row_weights.empty()) ScaleRows(problem.row_weights, block);
  };
  Request& request = problem.residuals;
  Matrix& probe = request.ask.emplace<PowerAsk>().probe;
  Matrix start = Random(problem.seed).NormalMatrix(request.model.u.rows(), problem.vectors);
  Exclude(problem.excluded, start);
  spectrum = {Orthonormalise(start), {}};

  for (int iteration = 1; iteration <= problem.iterations; ++iteration) {
    probe = spectrum.vectors;
    weigh(probe);
    request.precision.Round(probe);
    ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, problem.note));
    Matrix& product = sums.rows;
    weigh(product);
    Exclude(problem.excluded, product);

    if (iteration == problem.iterations) {
      // For a singular vector v, |E E' v| is the square of its singular value.
      const Eigensystem system = SymmetricEigensystem(InnerProducts(product, product));
      for (const double value : system.values)
        spectrum.values.push_back(std::pow(std::max(value, 0.0), 0.25));
      product = Multiply(product, system.vectors);
      spectrum.nodes = sums.nodes;
    }
    spectrum.vectors = Orthonormalise(product);
  }
  return OkStatus();
}

}  // namespace fedmc::methods
