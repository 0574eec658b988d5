#include "common/base/memory.h"

#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <map>
#include <vector>

#include "common/base/control_group.h"

namespace fedmc {
namespace {

bool ChecksMemory() {
  const char* choice = std::getenv("FEDMC_CHECK_MEMORY");
  return choice == nullptr || std::string_view(choice) != "off";
}

// From lines such as "MemFree: 12 kB".
std::map<std::string, double> BytesIn(const char* path) {
  std::map<std::string, double> figures;
  std::ifstream file(path);
  for (std::string name, rest; file >> name && std::getline(file, rest);)
    figures[name] = 1024 * std::strtod(rest.c_str(), nullptr);
  return figures;
}

// What the allocator holds, and can hand out again.
double FreedBytes() { return static_cast<double>(mallinfo2().fordblks); }

MemoryRoom Lesser(const MemoryRoom& a, const MemoryRoom& b) { return b.bytes < a.bytes ? b : a; }

}  // namespace

std::string ShowBytes(double bytes) {
  for (const char* unit : {"B", "kB", "MB", "GB"}) {
    if (bytes < 999.5) return fmt::format("{:.3g} {}", bytes, unit);
    bytes /= 1000;
  }
  return fmt::format("{:.3g} TB", bytes);
}

MemoryRoom MemoryRoom::Own() {
  MemoryRoom room{INFINITY, ""};
  const auto obey = [&](int resource, const char* used, std::string_view name) {
    rlimit limit{};
    if (!ChecksMemory() || getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
      return;
    const double left = static_cast<double>(limit.rlim_cur) - BytesIn("/proc/self/status")[used];
    room = Lesser(room, {left + FreedBytes(), name});
  };
  obey(RLIMIT_AS, "VmSize:", "ulimit -v");
  obey(RLIMIT_DATA, "VmData:", "ulimit -d");
  return room;
}

MemoryRoom MemoryRoom::Shared() {
  MemoryRoom room{INFINITY, ""};
  if (!ChecksMemory()) return room;
  if (auto machine = BytesIn("/proc/meminfo"); machine.contains("MemAvailable:"))
    room = {machine["MemAvailable:"] + machine["SwapFree:"], kMachine};
  room = Lesser(room, {MemoryLeftInGroups().value_or(INFINITY), "the container's limit"});
  // An untouched top of the heap counts as free already.
  room.bytes += FreedBytes() - static_cast<double>(std::min(mallinfo2().keepcost, kEarlyHeapBytes));
  return room;
}

MemoryRoom MemoryRoom::Least() { return Lesser(Own(), Shared()); }

Status MemoryRoom::Check(double needed, std::string_view what, std::string_view advice) const {
  needed += kReserve;
  if (needed <= bytes) return OkStatus();
  return InputError("{} needs about {} of memory, and {} leaves {}; {}", what, ShowBytes(needed),
                    limit, ShowBytes(std::max(bytes, 0.0)), advice);
}

void TouchHeap(double bytes) {
  constexpr size_t kBlockBytes = size_t{1} << 20U;  // a large one would be given back when freed
  std::vector<std::vector<char>> blocks(
      static_cast<size_t>(std::min(bytes, 0.5 * kEarlyHeapBytes) / kBlockBytes));
  for (std::vector<char>& block : blocks) block.resize(kBlockBytes);
}

}  // namespace fedmc
