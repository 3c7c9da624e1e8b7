#include "scheduler/scheduler.h"

#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <latch>
#include <thread>
#include <vector>

namespace lyap::server {
namespace {

/// One thread on a clock that only its tasks move, so that the shares are exact.
class Shares : public testing::Test {
 protected:
  /// Adds a job of so many slices, and returns its number.
  std::size_t add(const std::string& owner = "", double weight = 1, int length = 1'000'000) {
    const std::size_t job = slices.size();
    slices.push_back(0);
    scheduler_.add(Scheduler::make_share(owner, weight), [=, this](Seconds slice) {
      time_ += takes_slice_given ? slice : Scheduler::kSlice;
      if (slices[job] + 1 == length) last_end = time_;
      ++slices[job];
      if (++turn_ <= last_turn_) after_turn_(turn_);
      if (turn_ == last_turn_) {
        counted = slices;
        over_.set_value();
      }
      return slices[job] < length && turn_ < last_turn_;
    });
    return job;
  }

  /// Calls `script` with 0, then after each turn with its number, all on the scheduler's thread.
  void play(int turns, std::function<void(int)> script) {
    last_turn_ = turns;
    after_turn_ = std::move(script);
    scheduler_.add(Scheduler::make_share("script", 1), [this](Seconds) {
      after_turn_(0);
      return false;
    });
    over_.get_future().wait();
    scheduler_.stop();
  }

  /// Else each turn lasts a whole slice, so that turns measure time.
  bool takes_slice_given = false;
  Instant last_end;
  std::vector<int> slices;
  /// As they stood at the last turn.
  std::vector<int> counted;

 private:
  Instant time_;
  int turn_ = 0;
  int last_turn_ = 0;
  std::function<void(int)> after_turn_;
  std::promise<void> over_;
  Scheduler scheduler_{1, [this] { return time_; }};
};

TEST_F(Shares, FollowTheWeights) {
  play(21'000, [&](int turn) {
    if (turn > 0) return;
    for (const double weight : {0.25, 1.0, 4.0}) add("", weight);
  });
  EXPECT_NEAR(counted[0], 1000, 50);
  EXPECT_NEAR(counted[1], 4000, 50);
  EXPECT_NEAR(counted[2], 16'000, 100);
}

TEST_F(Shares, DoNotGrowWithAnOwnersNumberOfJobs) {
  play(20'000, [&](int turn) {
    if (turn > 0) return;
    add("ann");
    for (int i = 0; i < 10; ++i) add("bob");
  });
  EXPECT_NEAR(counted[0], 10'000, 300);
}

TEST_F(Shares, GiveAShortJobItsTurnsAtOnceAmongLongOnes) {
  play(5008, [&](int turn) {
    for (int i = 0; turn == 0 && i < 100; ++i) add("", 4);
    if (turn == 5000) add("", 0.25, 5);
  });
  EXPECT_EQ(counted.back(), 5);
}

TEST_F(Shares, GiveAShortJobItsTurnAmidABurstOfLongOnes) {
  takes_slice_given = true;
  play(10'000, [&](int turn) {
    for (int i = 0; turn == 0 && i < 1000; ++i) add();
    if (turn == 0) add("", 1, 2);
  });
  // Nothing tells them apart at first, so each gets the millisecond that the short one needs, and no more.
  EXPECT_EQ(counted.back(), 2);
  EXPECT_LT(last_end.time_since_epoch().count(), 1.01);
}

TEST_F(Shares, LeaveALongJobAQuarterUnderAStreamOfShortOnes) {
  play(4100, [&](int turn) {
    if (turn == 0) add();
    if (turn >= 100) add("", 1, 1);
  });
  EXPECT_NEAR(counted[0] - 100, 1000, 10);
}

TEST_F(Shares, CannotBeSavedUpByComingLate) {
  play(12'000, [&](int turn) {
    if (turn == 0 || turn == 10'000) add();
  });
  EXPECT_NEAR(counted[1], 1000, 30);
}

TEST(Scheduler, RunsTheTasksOfOneJobOnEveryThread) {
  std::latch together(4);
  Scheduler scheduler(4);
  const auto share = Scheduler::make_share("", 1);
  for (int i = 0; i < 4; ++i) {
    scheduler.add(share, [&](Seconds) {
      together.arrive_and_wait();
      return false;
    });
  }
  together.wait();
  scheduler.stop();
  EXPECT_GT(scheduler.busy_time(), Seconds(0));
}

TEST(Scheduler, RunsEachTaskToItsEndOnOneThreadAtATime) {
  constexpr int kClients = 8;
  constexpr int kTasksEach = 200;
  constexpr int kSlices = 20;
  // Plain integers: ThreadSanitizer reports any two slices of a task that are not ordered.
  std::vector<int> slices(kClients * kTasksEach);
  std::latch done(kClients * kTasksEach);
  std::atomic<int> running = 0;
  Scheduler scheduler(3);
  const auto submit = [&](int client) {
    std::shared_ptr<Scheduler::Share> share;
    for (int i = 0; i < kTasksEach; ++i) {
      if (i % 5 == 0) share = Scheduler::make_share(std::to_string(client % 3), 1 + i % 4);
      scheduler.add(share, [&, task = client * kTasksEach + i](Seconds) {
        EXPECT_LE(++running, 3);
        const bool again = ++slices[task] < kSlices;
        --running;
        if (!again) done.count_down();
        return again;
      });
    }
  };
  std::vector<std::jthread> clients;
  for (int client = 0; client < kClients; ++client) clients.emplace_back(submit, client);
  done.wait();
  scheduler.stop();
  EXPECT_EQ(slices, std::vector<int>(slices.size(), kSlices));
}

TEST(Scheduler, StopsAmidWorkAndFreesEveryTask) {
  const auto held = std::make_shared<int>();
  std::atomic<int> slices = 0;
  Scheduler scheduler(3);
  const auto add = [&] {
    const auto share = Scheduler::make_share("", 1);
    scheduler.add(share, [&slices, held, share](Seconds) { return ++slices > 0; });
  };
  std::jthread latecomer([&] {
    for (int i = 0; i < 2000; ++i) add();
  });
  while (slices < 1000) std::this_thread::yield();
  scheduler.stop();
  latecomer.join();
  EXPECT_EQ(held.use_count(), 1);
}

}  // namespace
}  // namespace lyap::server
