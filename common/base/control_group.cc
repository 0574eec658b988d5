#include "common/base/control_group.h"

#include <algorithm>
#include <fstream>
#include <vector>

#include "common/base/text.h"

namespace fedmc {
namespace {

// The folders of this process's groups for `controller`, and of all above them. Some may not exist:
// a container often sees its own group as the top one.
std::vector<std::filesystem::path> GroupsAbove(const std::string& controller,
                                               const std::filesystem::path& root) {
  std::vector<std::filesystem::path> groups;
  std::ifstream memberships(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(memberships, number, ':') &&
                                              std::getline(memberships, controllers, ':') &&
                                              std::getline(memberships, path);) {
    std::filesystem::path group = root / "sys/fs/cgroup";
    if (!controllers.empty()) {
      if (std::ranges::count(SplitList(controllers), controller) == 0) continue;
      group /= controller;
    }
    groups.push_back(group);
    for (const std::filesystem::path& step : std::filesystem::path(path).relative_path())
      groups.push_back(group /= step);
  }
  return groups;
}

}  // namespace

std::optional<double> CpuQuota(const std::filesystem::path& root) {
  std::optional<double> least;
  for (const std::filesystem::path& group : GroupsAbove("cpu", root)) {
    double quota = 0;  // "max" and -1 mean no limit
    double period = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
      std::ifstream(group / "cpu.cfs_quota_us") >> quota;
      std::ifstream(group / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) least = std::min(least.value_or(quota / period), quota / period);
  }
  return least;
}

std::optional<double> MemoryLeftInGroups(const std::filesystem::path& root) {
  constexpr double kNoLimit = 0x1p62;  // the first version has a huge number for that
  std::optional<double> least;
  for (const std::filesystem::path& group : GroupsAbove("memory", root)) {
    double left = 0;
    const bool second_version = static_cast<bool>(std::ifstream(group / "memory.max") >> left);
    if (!second_version) std::ifstream(group / "memory.limit_in_bytes") >> left;
    if (left <= 0 || left >= kNoLimit) continue;
    std::ifstream usage(group / "memory.stat");
    std::string kind;
    for (double bytes = 0; usage >> kind >> bytes;) {
      if (second_version ? kind == "anon" || kind == "shmem"
                         : kind == "total_rss" || kind == "total_shmem")
        left -= bytes;
    }
    least = std::min(least.value_or(left), left);
  }
  return least;
}

}  // namespace fedmc
