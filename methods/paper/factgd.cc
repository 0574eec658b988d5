#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/paper/paper_steps.h"

namespace fedmc::methods {
namespace {

// The next U, and the matrix that turns the nodes' [b, U' e] into the next b.
struct Step {
  Matrix u;
  Matrix mixing;
};

// Gives b of_b + U' e of_descent.
Matrix Mixing(const Matrix& of_b, const Matrix& of_descent) {
  return Transpose(SideBySide(Transpose(of_b), Transpose(of_descent)));
}

// Of the rows of U if `count` is n, and of the columns of B if it is q.
double ClipRadius(const JobOptions& job, const Snapshot& state, double count) {
  const auto rank = static_cast<double>(state.estimate.rank());
  const auto rows = static_cast<double>(state.census.rows());
  const double mu =
      job.mu > 0 ? job.mu : state.iteration.longest_start_row * std::sqrt(rows / rank);
  return mu * std::sqrt(2 * rank / count * paper::SpectralNorm(state) /
                        paper::Density(state.census, {}));
}

// With Y / p = Q S V', the start is U = Q sqrt(S) and B = sqrt(S) V' = Q' Y / (p sqrt(S)).
Step FirstStep(const Snapshot& state) {
  const double density = paper::Density(state.census, {});
  std::vector<double> roots;
  std::vector<double> to_b;
  for (const double value : state.iteration.singular_values) {
    roots.push_back(std::sqrt(std::max(value, 1e-6 * paper::SpectralNorm(state)) / density));
    to_b.push_back(1 / (density * roots.back()));
  }
  Step step{state.estimate.u, Mixing(Matrix(to_b.size(), to_b.size()), Diagonal(to_b))};
  ScaleColumns(roots, step.u);
  return step;
}

Step LaterStep(const Snapshot& state, const Sums& sums, double eta) {
  const Matrix& u = state.estimate.u;
  const double density = paper::Density(state.census, {});
  Matrix imbalance = InnerProducts(u, u);
  AddScaled(-1, sums.moments, imbalance);
  Matrix of_b = Diagonal(std::vector(u.columns(), 1.0));
  AddScaled(eta / 2, imbalance, of_b);
  Step step{u, Mixing(of_b, Diagonal(std::vector(u.columns(), eta / density)))};
  AddScaled(-eta / density, sums.rows, step.u);
  AddScaled(-eta / 2, Multiply(u, imbalance), step.u);
  return step;
}

}  // namespace

Status FitFactGd(const JobOptions& job, Federation& federation, Snapshot& state) {
  RETURN_IF_ERROR(paper::Start(job, federation, {}, state));
  Matrix& u = state.estimate.u;
  for (int32_t& version = state.iteration.held_version;; ++version) {
    federation.Keep(state);
    const double eta = (job.step > 0 ? job.step : 0.75) * paper::Density(state.census, {}) /
                       paper::SpectralNorm(state);
    const RoundNote note{version == 0 ? "start" : "fit", 0, eta};
    Request request = paper::GradientRequest(state);
    request.ask = HeldGradientAsk{version, /*second_moments=*/true};
    ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, note));
    Step step = version == 0 ? FirstStep(state) : LaterStep(state, sums, eta);
    if (version > 0) RETURN_IF_ERROR(paper::EndIteration(job, federation, sums, state));
    if (state.stop_reason != StopReason::kNone) return OkStatus();

    request.ask = StepColumnsAsk{version, std::move(step.mixing),
                                 ClipRadius(job, state, state.census.columns)};
    request.model.u = Matrix(0, u.columns());  // the step needs no U
    request.model.withholding.rows.clear();
    RETURN_IF_ERROR(federation.Sum(request, note).status());
    u = std::move(step.u);
    ClipRows(ClipRadius(job, state, static_cast<double>(u.rows())), u);
  }
}

}  // namespace fedmc::methods
