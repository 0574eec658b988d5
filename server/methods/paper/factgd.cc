#include "server/methods/paper/factgd.h"

#include <cmath>

#include "server/methods/linear_algebra.h"

namespace fedmc {
namespace {

// The matrix that turns [b, U' e] into b of_b + U' e of_descent.
Matrix Mixing(const Matrix& of_b, const Matrix& of_descent) {
  return Transpose(SideBySide(Transpose(of_b), Transpose(of_descent)));
}

}  // namespace

double FactGd::Eta() const {
  return (job_.step > 0 ? job_.step : 0.75) * Density({}) / SpectralNorm();
}

double FactGd::ClipRadius(double count) const {
  const auto rank = static_cast<double>(u_.columns());
  const auto rows = static_cast<double>(u_.rows());
  const double mu = job_.mu > 0 ? job_.mu : LongestRow(power_.vectors()) * std::sqrt(rows / rank);
  return mu * std::sqrt(2 * rank / count * SpectralNorm() / Density({}));
}

// With Y / p = Q S V', the start is U = Q sqrt(S) and B = sqrt(S) V' = Q' Y / (p sqrt(S)).
void FactGd::PlanStart() {
  std::vector<double> roots;
  std::vector<double> to_b;
  for (const double value : power_.singular_values()) {
    roots.push_back(std::sqrt(std::max(value, 1e-6 * SpectralNorm()) / Density({})));
    to_b.push_back(1 / (Density({}) * roots.back()));
  }
  next_u_ = u_;
  ScaleColumns(roots, next_u_);
  mixing_ = Mixing(Matrix(to_b.size(), to_b.size()), Diagonal(to_b));
}

void FactGd::PlanStep(const Sums& sums) {
  Matrix imbalance = InnerProducts(u_, u_);
  AddScaled(-1, sums.moments, imbalance);
  next_u_ = u_;
  AddScaled(-Eta() / Density({}), sums.rows, next_u_);
  AddScaled(-Eta() / 2, Multiply(u_, imbalance), next_u_);
  Matrix of_b = Diagonal(std::vector(u_.columns(), 1.0));
  AddScaled(Eta() / 2, imbalance, of_b);
  mixing_ = Mixing(of_b, Diagonal(std::vector(u_.columns(), Eta() / Density({}))));
}

Status FactGd::Run(Federation& federation) {
  RETURN_IF_ERROR(Start(federation, {}));
  while (!stopping_.stopped()) {
    const RoundNote note{version_ == 0 ? "start" : "fit", 0, Eta()};
    Request request = GradientRequest();
    request.held_version = version_;
    if (mixing_.empty()) {
      request.ask = Ask::kHeldGradient;
      request.second_moments = true;
      ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, note));
      if (version_ == 0) {
        PlanStart();
      } else {
        PlanStep(sums);
        EndIteration(federation, sums);
      }
      continue;
    }
    request.ask = Ask::kStepColumns;
    request.model.u = Matrix(0, u_.columns());  // the step needs no U
    request.mixing = mixing_;
    request.column_radius = ClipRadius(census_.columns());
    RETURN_IF_ERROR(federation.Sum(request, note).status());
    u_ = std::exchange(next_u_, {});
    ClipRows(ClipRadius(static_cast<double>(u_.rows())), u_);
    mixing_ = {};
    ++version_;
  }
  return OkStatus();
}

void FactGd::Persist(Archive& archive) {
  PaperMethod::Persist(archive);
  archive.Field("version", version_);
  archive.Field("next_u", next_u_);
  archive.Field("mixing", mixing_);
}

}  // namespace fedmc
