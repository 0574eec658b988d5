#pragma once

#include "server/methods/census.h"
#include "server/methods/method.h"
#include "server/methods/power_method.h"
#include "server/methods/stopping_rule.h"

namespace fedmc {

// What the paper's methods share: no ridge, no offsets, and a start from the power method.
class PaperMethod : public Method {
 public:
  PaperMethod(JobOptions job, size_t rows)
      : job_(std::move(job)), census_(rows, /*centred=*/false) {}

  FitResult Result() const override;
  void Persist(Archive& archive) override;

 protected:
  // Lines 2 to 4 of Algorithm 1, on the entries of `split`: sets `u_`, unless it is set.
  Status Start(Federation& federation, const Split& split);
  int PowerIterations() const;

  // A gradient request at `u_`.
  Request GradientRequest() const;
  // Logs an iteration's loss and decides whether it is the last.
  void EndIteration(Federation& federation, const Sums& sums);

  // The share of the cells that are observed, and the norm of Y, both for the start's entries.
  double Density(const Split& split) const;
  double SpectralNorm() const { return std::max(power_.singular_values()[0], 1e-100); }
  // --step times p / |Y|^2.
  double GradientStep(const Split& split) const;

  const JobOptions job_;
  Census census_;
  PowerMethod power_;
  Matrix u_;
  int iteration_ = 0;
  StoppingRule stopping_;

 private:
  double nodes_ = 0;
};

}  // namespace fedmc
