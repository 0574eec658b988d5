#pragma once

#include <cstdint>
#include <vector>

#include "methods/seam/federation.h"

namespace fedmc::methods {

// Asks for the leading left singular vectors of W E, where E holds a model's residuals on the
// observed entries and W weights the rows.
struct PowerProblem {
  Request residuals;  // its model, split and precision
  size_t vectors = 0;
  int iterations = 0;
  uint64_t seed = 0;
  RoundNote note;
  std::vector<double> row_weights = {};  // empty for none
  Matrix excluded = {};                  // orthonormal directions to keep out of the result
};

struct Spectrum {
  Matrix vectors;              // orthonormal, in the order of the values
  std::vector<double> values;  // estimates from below, largest first
  double nodes = 0;            // in the total that gave the values
};

// After a failure, `spectrum` has the last vectors and no values.
Status FindSpectrum(Federation& federation, PowerProblem problem, Spectrum& spectrum);

}  // namespace fedmc::methods
