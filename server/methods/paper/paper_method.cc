#include "server/methods/paper/paper_method.h"

#include <cmath>

#include "server/methods/linear_algebra.h"

namespace fedmc {

int PaperMethod::PowerIterations() const {
  return job_.power_iterations > 0 ? job_.power_iterations : std::clamp(job_.max_rounds / 2, 1, 15);
}

Status PaperMethod::Start(Federation& federation, const Split& split) {
  if (!u_.empty()) return OkStatus();
  RETURN_IF_ERROR(census_.Run(federation, {}));
  const size_t rank = census_.FeasibleRank(job_.highest_rank());
  const SharedModel nothing = census_.BlankModel(0, false);
  RETURN_IF_ERROR(
      power_.Run(federation, {nothing, split, rank, PowerIterations(), job_.seed, {"start"}}));
  u_ = power_.vectors();
  // The paper's estimate of mu is the smallest that clips nothing.
  if (job_.mu > 0) {
    ClipRows(job_.mu * std::sqrt(static_cast<double>(rank) / static_cast<double>(u_.rows())), u_);
    u_ = Orthonormalise(u_);
  }
  return OkStatus();
}

Request PaperMethod::GradientRequest() const {
  Request request;
  request.model = census_.BlankModel(u_.columns(), false);
  request.model.u = u_;
  return request;
}

void PaperMethod::EndIteration(Federation& federation, const Sums& sums) {
  federation.Report(sums.squared_error / sums.entries, Norm(sums.rows));
  // The losses of different cohorts cannot be compared.
  if (std::exchange(nodes_, sums.nodes) != sums.nodes) stopping_ = {};
  // Nor can those of different subsets.
  if (!job_.sample_split) stopping_.Observe(sums.squared_error, sums, job_.tolerance);
  if (++iteration_ == job_.iterations && !stopping_.stopped()) stopping_.Stop("iterations");
}

double PaperMethod::Density(const Split& split) const {
  return census_.entries() / split.parts /
         (static_cast<double>(census_.rows()) * census_.columns());
}

double PaperMethod::GradientStep(const Split& split) const {
  return (job_.step > 0 ? job_.step : 1) * Density(split) / (SpectralNorm() * SpectralNorm());
}

FitResult PaperMethod::Result() const {
  SharedModel model = census_.BlankModel(census_.FeasibleRank(job_.highest_rank()), false);
  if (const Matrix& best = u_.empty() ? power_.vectors() : u_; !best.empty()) model.u = best;
  return {model, 0, stopping_.reason()};
}

void PaperMethod::Persist(Archive& archive) {
  archive.Field("census", census_);
  archive.Field("power", power_);
  archive.Field("u", u_);
  archive.Field("iteration", iteration_);
  archive.Field("stopping", stopping_);
  archive.Field("nodes", nodes_);
}

}  // namespace fedmc
