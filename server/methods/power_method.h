#pragma once

#include <cstdint>
#include <vector>

#include "server/methods/federation.h"

namespace fedmc {

// The leading left singular vectors of W E, where E holds a model's residuals on the observed
// entries and W weights the rows.
class PowerMethod {
 public:
  struct Problem {
    const SharedModel& model;
    Split split;
    size_t vectors = 0;
    int iterations = 0;
    uint64_t seed = 0;
    RoundNote note;
    std::vector<double> row_weights = {};  // empty for none
    Matrix excluded = {};                  // orthonormal directions to keep out of the result
  };

  // Returns at once if it has run before. To solve another problem, use a new object.
  Status Run(Federation& federation, const Problem& problem);

  // Orthonormal, in the order of the singular values, largest first.
  const Matrix& vectors() const { return vectors_; }
  // Estimates from below.
  const std::vector<double>& singular_values() const { return singular_values_; }

  void Persist(Archive& archive);

 private:
  int iterations_ = 0;
  Matrix vectors_;
  std::vector<double> singular_values_;
};

}  // namespace fedmc
