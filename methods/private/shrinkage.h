// Noisy numbers, one for each row, drawn towards what all the rows together suggest.
#pragma once

#include <span>
#include <vector>

namespace fedmc::methods {

// A row's mass is the sum over its entries of 1 / sqrt(the column's count). All are above 0.
struct RowMasses {
  std::vector<double> masses;
  // A row's mass may be as large as it was read. A step that was sized for less must then not be
  // taken whole, or it would overshoot.
  std::vector<double> most_trust;
  // The logarithms, with mean 0 and variance 1 over the entries, and none far out.
  std::vector<double> popularity;
  double total = 0;
  double typical = 0;  // the mean over the entries
};

// The posterior means, under the distribution of masses that best explains `noisy`.
RowMasses DenoiseMasses(std::span<const double> noisy, double deviation);

struct Shrunk {
  std::vector<double> values;
  // The share of each value that comes from its own reading.
  std::vector<double> trust;
};

// The prior is normal, about a line in the popularity. Its variance is estimated too, between
// `least` and `most`. `doubts` are the variances of the readings' errors.
Shrunk Shrink(const std::vector<double>& readings, const std::vector<double>& doubts,
              const RowMasses& rows, double least, double most);

}  // namespace fedmc::methods
