#pragma once

#include <string>
#include <string_view>

namespace fedmc {

// How far a run has come.
struct RunProgress {
  double share = 0;
  double seconds_left = 0;
};

// As in "search  [####------------]  25%  about 40 s left". The numbers may be anything.
std::string ProgressBar(std::string_view stage, const RunProgress& progress);

}  // namespace fedmc
