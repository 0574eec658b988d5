#include "server/run/memory_plan.h"

#include <algorithm>

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/sums/memory_needs.h"
#include "server/resume/journal.h"

namespace fedmc::server {
namespace {

constexpr double kStreamBytes = 0.3e6;
// Of the threads still to come. They are barely touched, so only a ulimit counts them.
constexpr double kStackBytes = 100e6;
constexpr double kNodeProcessBytes = 8e6;
constexpr double kBytesOfAnEntry = 14;

// L-BFGS remembers sixteen, or six for lists, and a search keeps its best candidates.
double CopiesOfU(const JobOptions& job, bool timed) {
  if (job.is_paper_method() || job.is_private()) return 14;
  if (job.ranks()) return 16;
  return timed ? 48 : 35;
}

}  // namespace

void TouchPlannedMemory(const JobOptions& job, size_t rows) {
  TouchHeap(1.3 * CopiesOfU(job, /*timed=*/false) * FactorBytes(rows, job.rank.value_or(1)));
}

StatusOr<int> AffordableRank(const CenterConfig& config, size_t rows, bool timed) {
  const JobOptions& job = config.job;
  const MemoryRoom own = MemoryRoom::Own();
  const MemoryRoom shared = MemoryRoom::Shared();
  const auto nodes = static_cast<double>(config.nodes.size());
  const auto check = [&](int rank, std::string_view job_name) -> Status {
    const int most = static_cast<int>(std::min<size_t>(rank, rows));
    const double copies = CopiesOfU(job, timed) * FactorBytes(rows, most);
    const double journal = std::min<double>(copies, kMostUnwrittenBytes);
    const double center = copies + journal + nodes * kStreamBytes;
    const std::string what = fmt::format("{} on {}", job_name, Count(rows, "row"));
    const char* advice = job.rank > 1 ? "lower --rank, or use fewer rows" : "use fewer rows";
    RETURN_IF_ERROR(own.Check(center + kStackBytes, "the center of " + what, advice));
    if (config.local_entries == 0) return shared.Check(center, "the center of " + what, advice);
    return shared.Check(center + nodes * (kNodeProcessBytes + NodeWorkingBytes(rows, most, timed)) +
                            kBytesOfAnEntry * config.local_entries,
                        fmt::format("{} with {}", what, Count(config.nodes.size(), "node")),
                        std::string(advice) + (nodes > 2 ? " or nodes" : ""));
  };
  if (job.rank) {
    RETURN_IF_ERROR(check(*job.rank, fmt::format("a job of rank {}", *job.rank)));
    return *job.rank;
  }
  RETURN_IF_ERROR(check(1, "even a job of rank 1"));
  int rank = kMaxRank;
  while (!check(rank, "").ok()) --rank;
  return rank;
}

}  // namespace fedmc::server
