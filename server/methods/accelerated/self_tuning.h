#pragma once

#include "server/methods/accelerated/lambda_path.h"

namespace fedmc {

// The accelerated method when the rank or lambda is `auto`: a search on nine tenths of the
// entries, then a refit of its best candidate on all of them.
class SelfTuning final : public Method {
 public:
  SelfTuning(JobOptions job, size_t rows)
      : job_(std::move(job)), census_(rows, !job_.no_biases), path_(job_, census_) {}

  Status Run(Federation& federation) override;
  FitResult Result() const override;
  void Persist(Archive& archive) override;

 private:
  Estimate RefitStart() const;
  int RefitRounds() const;
  bool refitting() const { return refit_.estimate().model.u.rows() > 0; }

  const JobOptions job_;
  Census census_;
  LambdaPath path_;
  Descent refit_;
};

}  // namespace fedmc
