#include "common/base/control_group.h"

#include <map>

#include "tests/support/testing.h"

namespace fedmc {
namespace {

// `files` are under /sys/fs/cgroup.
std::optional<double> QuotaWith(std::string_view memberships,
                                const std::map<std::string, std::string>& files,
                                decltype(&CpuQuota) quota = CpuQuota) {
  const ScratchFolder root;
  const auto write = [&](const std::string& name, std::string_view text) {
    std::filesystem::create_directories((root / name).parent_path());
    root.Write(name, text);
  };
  write("proc/self/cgroup", memberships);
  for (const auto& [name, text] : files) write("sys/fs/cgroup/" + name, text);
  return quota(root / "");
}

TEST(ControlGroupTest, TheLeastQuotaAboveTheProcessHolds) {
  EXPECT_EQ(QuotaWith("0::/\n", {{"cpu.max", "150000 100000\n"}}), 1.5);
  EXPECT_EQ(QuotaWith("0::/pod/a:b\n", {{"pod/cpu.max", "200000 100000\n"},
                                        {"pod/a:b/cpu.max", "400000 100000\n"},
                                        {"other/cpu.max", "1000 100000\n"}}),
            2);
  EXPECT_EQ(QuotaWith("0::/pod/a:b\n",
                      {{"pod/cpu.max", "max 100000\n"}, {"pod/a:b/cpu.max", "50000 100000\n"}}),
            0.5);
}

TEST(ControlGroupTest, UnderTheFirstVersionAContainerSeesItsGroupAtTheTop) {
  EXPECT_EQ(
      QuotaWith("3:cpuset:/a\n2:cpu,cpuacct:/docker/abc\n0::/\n",
                {{"cpu/cpu.cfs_quota_us", "300000\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}}),
      3);
}

TEST(ControlGroupTest, CachedFilesCountAsFreeMemory) {
  EXPECT_EQ(QuotaWith("0::/a\n",
                      {{"memory.max", "1000\n"},
                       {"memory.stat", "anon 300\nfile 650\nshmem 50\n"},
                       {"a/memory.max", "max\n"}},
                      MemoryLeftInGroups),
            650);
  EXPECT_EQ(QuotaWith("4:memory:/a\n",
                      {{"memory/memory.limit_in_bytes", "9223372036854771712\n"},
                       {"memory/a/memory.limit_in_bytes", "1000\n"},
                       {"memory/a/memory.stat",
                        "rss 1\ntotal_cache 600\ntotal_rss 300\ntotal_shmem 50\n"}},
                      MemoryLeftInGroups),
            650);
  EXPECT_EQ(QuotaWith("0::/\n", {{"memory.max", "max\n"}}, MemoryLeftInGroups), std::nullopt);
}

TEST(ControlGroupTest, ThereMayBeNoQuota) {
  EXPECT_EQ(QuotaWith("", {}), std::nullopt);
  EXPECT_EQ(QuotaWith("0::/\n", {{"cpu.max", "max 100000\n"}}), std::nullopt);
  EXPECT_EQ(QuotaWith("1:cpu:/\n",
                      {{"cpu/cpu.cfs_quota_us", "-1\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}}),
            std::nullopt);
}

}  // namespace
}  // namespace fedmc
