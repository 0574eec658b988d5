#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/options/job_options.h"
#include "server/methods/federation.h"

namespace fedmc {

// The candidates that self-tuning compared, in order. Errors are in the data's units.
struct SearchTrace {
  std::vector<double> lambdas;
  std::vector<int32_t> ranks;
  std::vector<double> errors;
  std::string criterion;  // "holdout", or "gcv" if there was too little to hold out
  double chosen_error = 0;
  // A plain ridge that suits the chosen candidate's noise, for a later run with no search.
  double plain_lambda = 0;

  void Persist(Archive& archive);
};

struct FitResult {
  SharedModel model;
  double lambda = 0;
  // "converged", "no_progress", "iterations" or "max_rounds".
  std::string stop_reason = "max_rounds";
  // Its first candidate is the offsets alone. Empty if nothing was tuned.
  SearchTrace search = {};

  void Persist(Archive& archive);
};

// A way to fit U: plain sequential code over Federation::Sum.
//
// A checkpoint may be taken inside any call of Sum. So whenever a method calls Sum, the members
// that it persists must lead a fresh call of Run straight back to that same request.
class Method {
 public:
  virtual ~Method() = default;

  virtual Status Run(Federation& federation) = 0;

  // The best model so far. Valid after Run has ended, also for lack of rounds.
  virtual FitResult Result() const = 0;

  virtual void Persist(Archive& archive) = 0;
};

// `job` must have passed CheckJob.
std::unique_ptr<Method> MakeMethod(const JobOptions& job, size_t rows);

}  // namespace fedmc
