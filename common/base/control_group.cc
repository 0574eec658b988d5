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

}  // namespace fedmc
