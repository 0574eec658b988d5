#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/base/matrix.h"
#include "common/base/stopwatch.h"
#include "common/files/file.h"

namespace fedmc::bench {

// A baseline's iterates, with the time and traffic that it took to reach each.
class Trace {
 public:
  void Count(uint64_t bytes_up, uint64_t bytes_down) {
    next_.bytes_up += bytes_up;
    next_.bytes_down += bytes_down;
  }

  void Add(std::string_view phase, const Matrix& u);

  // As the center would with --keep-iterates: rounds.jsonl and iterates/.
  Status Save(const Path& folder) const;

 private:
  struct Point {
    std::string phase;
    double elapsed_seconds = 0;
    uint64_t bytes_up = 0;
    uint64_t bytes_down = 0;
    Matrix u;
  };

  Stopwatch clock_;
  Point next_;
  std::vector<Point> points_;
};

}  // namespace fedmc::bench
