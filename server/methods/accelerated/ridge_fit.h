#pragma once

#include "server/methods/accelerated/descent.h"
#include "server/methods/census.h"
#include "server/methods/method.h"
#include "server/methods/power_method.h"

namespace fedmc {

// The accelerated method at a given rank and lambda: the offsets, a spectral start on what they
// leave, then one Descent.
class RidgeFit final : public Method {
 public:
  RidgeFit(const JobOptions& job, size_t rows) : job_(job), census_(rows, !job.no_biases) {}

  Status Run(Federation& federation) override;
  FitResult Result() const override;
  void Persist(Archive& archive) override;

 private:
  Estimate OffsetsOnly() const;
  StatusOr<Estimate> Start(Federation& federation);

  const JobOptions job_;
  Census census_;
  Descent offsets_;
  PowerMethod power_;
  Descent descent_;
};

}  // namespace fedmc
