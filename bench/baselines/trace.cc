#include "bench/baselines/trace.h"

#include <nlohmann/json.hpp>

#include "common/files/json_file.h"
#include "common/files/npy.h"
#include "common/files/run_folder.h"

namespace fedmc::bench {

void Trace::Add(std::string_view phase, const Matrix& u) {
  next_.phase = phase;
  next_.elapsed_seconds = clock_.Seconds();
  next_.u = u;
  points_.push_back(std::exchange(next_, {}));
}

Status Trace::Save(const Path& folder) const {
  RETURN_IF_ERROR(MakeFolder(folder));
  ASSIGN_OR_RETURN(const JsonLinesWriter log, JsonLinesWriter::Open(folder / kRoundsFile, 0));
  int round = 0;
  for (const Point& point : points_) {
    RETURN_IF_ERROR(log.Append({{"round", ++round},
                                {"phase", point.phase},
                                {"elapsed_seconds", point.elapsed_seconds},
                                {"seconds", 0},
                                {"bytes_up", point.bytes_up},
                                {"bytes_down", point.bytes_down}}));
    if (!point.u.empty()) RETURN_IF_ERROR(SaveIterate(folder, round, point.u));
  }
  return OkStatus();
}

}  // namespace fedmc::bench
