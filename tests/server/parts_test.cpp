#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <random>

#include "jobs/chunk_plan.h"
#include "jobs/time_left.h"
#include "support/resources.h"
#include "support/text.h"

namespace lyap::server {
namespace {

TEST(ChunkPlan, HandsOutEachMissingChunkOnceWithItsPredecessorsState) {
  constexpr std::uint64_t kChunks = 60;
  for (unsigned seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    const std::uint64_t line = 1 + seed % 7;
    ChunkPlan plan(kChunks, [=](std::uint64_t chunk) { return chunk % line != 0; });
    std::vector<int> ends(kChunks);
    const auto end = [&](std::uint64_t chunk) {
      ++ends[chunk];
      plan.mark_done(chunk, {static_cast<double>(chunk)});
    };
    for (std::uint64_t stored = 0; stored < kChunks; ++stored) {
      if (random() % 3 == 0) end(stored);
    }
    std::vector<std::uint64_t> in_hand;
    while (!plan.all_done()) {
      if (const auto order = in_hand.size() < 4 ? plan.take() : std::nullopt) {
        const bool follows = order->number % line != 0;
        ASSERT_EQ(order->carried_state, std::vector<double>(follows ? 1 : 0, order->number - 1.0));
        in_hand.push_back(order->number);
        continue;
      }
      ASSERT_FALSE(in_hand.empty());
      std::ranges::shuffle(in_hand, random);
      end(in_hand.back());
      in_hand.pop_back();
    }
    EXPECT_EQ(ends, std::vector<int>(kChunks, 1));
    EXPECT_FALSE(plan.take());
  }
}

TEST(TimeLeft, FollowsTheRecentRate) {
  TimeLeft estimate;
  const auto at = [&](double second, double fraction) {
    return estimate.update(Instant(Seconds(second)), fraction);
  };
  EXPECT_FALSE(at(0, 0));
  for (int second = 1; second <= 50; ++second) EXPECT_NEAR(*at(second, 0.01 * second), 100 - second, 1e-9);
  for (int second = 1; second < 50; ++second) at(50 + second, 0.5 + 0.002 * second);
  EXPECT_NEAR(*at(100, 0.6), 200, 1e-6);
}

/// The files that the kernel shows a process in a container.
class ControlGroups : public testing::Test {
 protected:
  ~ControlGroups() override { std::filesystem::remove_all(root); }

  void write(const std::string& path, const char* text) const {
    std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
    std::ofstream(root + path) << text;
  }

  const std::string root = testing::TempDir() + "lyap-groups-" + random_id();
};

TEST_F(ControlGroups, TheTightestLimitOfVersionTwoHolds) {
  write("/proc/self/cgroup", "0::/pods/one\n");
  write("/sys/fs/cgroup/pods/one/cpu.max", "max 100000\n");
  write("/sys/fs/cgroup/pods/one/memory.max", "1048576\n");
  write("/sys/fs/cgroup/pods/cpu.max", "50000 100000\n");
  write("/sys/fs/cgroup/pods/memory.max", "max\n");
  write("/sys/fs/cgroup/cpu.max", "800000 100000\n");
  const Quota quota = read_quota(root);
  EXPECT_EQ(quota.cpus, 0.5);
  EXPECT_EQ(usable_cpus(quota), 1U);
  EXPECT_EQ(usable_memory(quota), 1048576U);
}

TEST_F(ControlGroups, VersionOneIsReadAtTheMountWhenThePathIsTheHosts) {
  write("/proc/self/cgroup", "5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n1:name=systemd:/\n");
  write("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "250000\n");
  write("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  write("/sys/fs/cgroup/memory/memory.limit_in_bytes", "4096\n");
  EXPECT_EQ(read_quota(root).cpus, 2.5);
  EXPECT_EQ(read_quota(root).memory_bytes, 4096);
  write("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_FALSE(read_quota(root).cpus);
}

TEST(Text, IsClippedToWholeValidCharacters) {
  EXPECT_EQ(clip("λλλ", 6), "λλλ");
  EXPECT_EQ(clip("λλλλ", 6), "λ...");
  // A stray byte, an overlong form, a surrogate, and a sequence cut short.
  EXPECT_EQ(clip("a\xFF\xC0\xAF\xED\xA0\x80\xE2\x82", 100), "a????????");
}

}  // namespace
}  // namespace lyap::server
