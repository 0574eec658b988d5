// The limits that a container or a systemd unit sets, under either version of control groups.
#pragma once

#include <filesystem>
#include <optional>

namespace fedmc {

// In cores: the least quota of this process's group and of those above it, or empty if there is
// none. `root` stands for "/".
std::optional<double> CpuQuota(const std::filesystem::path& root = "/");

// In bytes: the least that any of those groups may still take, or empty if none has a limit. Cached
// files count as free.
std::optional<double> MemoryLeftInGroups(const std::filesystem::path& root = "/");

}  // namespace fedmc
