#include "run/watchdog.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lyap {
namespace {

/// Shares of the best pace so far. A close encounter or a fast transition may be this slow for a while.
constexpr double kSlow = 1e-7;
constexpr double kStill = 1e-13;
constexpr std::uint32_t kMostSlowWindows = 256;
constexpr std::uint32_t kMostStillWindows = 4;
/// Steps that are simply taken, and that no computer will ever take.
constexpr double kAffordableSteps = 1e8;
constexpr double kImpossibleSteps = 1e18;
constexpr std::uint64_t kAttemptsToTrust = 1U << 17U;
/// Doublings of the step count in a row, in each of which the state grows and the pace falls by this factor.
constexpr std::uint32_t kDoublingsToEscape = 9;
constexpr double kEscapeFactor = 1.15;
/// Fewer doublings will do if over them the state has grown, and the pace has fallen, by these factors.
constexpr std::uint32_t kDoublingsToFlee = 3;
constexpr double kFleeingGrowth = 1e4;
constexpr double kFleeingSlowdown = 100;
/// An escaping orbit is still followed to its end if that lies within this many more doublings.
constexpr int kDoublingsToFinish = 5;

/// The time that those doublings will gain, if each gains `ratio` times as much as the one before.
double time_within_reach(double last_gain, double ratio) {
  double reach = 0;
  for (int doubling = 0; doubling < kDoublingsToFinish; ++doubling) reach = ratio * (last_gain + reach);
  return reach;
}

}  // namespace

Watchdog::Finding Watchdog::review(std::uint64_t attempts, Time now, double size, double time_left) {
  pace_ = (now - std::exchange(window_start_, now)) / static_cast<double>(attempts - attempts_);
  attempts_ = attempts;
  best_pace_ = std::max(best_pace_, pace_);
  peak_size_ = std::max(peak_size_, size);
  if (pace_ > kSlow * best_pace_ || time_left < kAffordableSteps * pace_) {
    slowness_ = 0;
  } else {
    slowness_ += pace_ > kStill * best_pace_ ? 1 : kMostSlowWindows / kMostStillWindows;
  }
  if (slowness_ >= kMostSlowWindows) return Finding::stalled;
  return attempts < 2 * milestone_attempts_ ? Finding::none : pass_milestone(now, time_left);
}

Watchdog::Finding Watchdog::pass_milestone(Time now, double time_left) {
  const double pace =
      (now - std::exchange(milestone_start_, now)) / static_cast<double>(attempts_ - milestone_attempts_);
  const bool escapes = kEscapeFactor * pace < milestone_pace_ && peak_size_ > kEscapeFactor * milestone_size_;
  escapes_ = escapes ? escapes_ + 1 : 0;
  if (!escapes) settled_size_ = peak_size_;
  const double reach = time_within_reach(pace * static_cast<double>(attempts_ - milestone_attempts_),
                                         2 * pace / milestone_pace_);
  milestone_attempts_ = attempts_;
  milestone_pace_ = pace;
  milestone_size_ = peak_size_;
  const bool flees = escapes_ >= kDoublingsToFlee && peak_size_ > kFleeingGrowth * settled_size_ &&
                     kFleeingSlowdown * pace < best_pace_;
  if ((flees || escapes_ >= kDoublingsToEscape) && time_left > reach) return Finding::escaping;
  const bool is_endless =
      attempts_ >= kAttemptsToTrust && std::isfinite(time_left) && time_left > kImpossibleSteps * pace;
  return is_endless ? Finding::endless : Finding::milestone;
}

}  // namespace lyap
