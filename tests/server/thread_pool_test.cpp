#include "support/thread_pool.h"

#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <latch>
#include <vector>

namespace lyap::server {
namespace {

TEST(ThreadPool, AChoreThatBlocksHoldsUpNoOther) {
  std::latch together(3);
  ThreadPool pool("test", 3);
  for (int i = 0; i < 3; ++i) pool.post([&] { together.arrive_and_wait(); });
  together.wait();
  EXPECT_EQ(pool.backlog(), 0U);
}

TEST(ThreadPool, ADelayedChoreWaitsAndLetsOthersPass) {
  std::promise<Instant> ran;
  ThreadPool pool("test", 1);
  const Instant start = now();
  pool.post_after(Seconds(1e6), [] { FAIL(); });
  pool.post_after(Seconds(0.05), [&] { ran.set_value(now()); });
  EXPECT_GE(ran.get_future().get() - start, Seconds(0.05));
}

TEST(ThreadPool, StoppingFinishesWhatIsDueAndDropsWhatComesLater) {
  std::atomic<int> done = 0;
  ThreadPool pool("test", 4);
  for (int i = 0; i < 1000; ++i) pool.post([&] { ++done; });
  pool.stop();
  pool.post([&] { ++done; });
  EXPECT_EQ(done, 1000);
}

}  // namespace
}  // namespace lyap::server
