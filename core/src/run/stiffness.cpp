#include "run/stiffness.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lyap {
namespace {

constexpr std::uint64_t kTrialAttempts = 1024;
constexpr std::uint64_t kTrialWindow = 64;
/// Steps that move the state more than this are limited by accuracy, not by stability.
constexpr double kLargestActivity = 0.01;

/// Explicit steps resolve every exponent, so for a full spectrum they are kept while they are affordable.
constexpr double kAffordableCycles = 3e10;
constexpr double kAffordablePartialCycles = 3e8;
constexpr double kLeastGain = 3;
constexpr double kLeastGainWhenOpen = 30;
/// An explicit integrator that was asked for is given up only if it would take days.
constexpr double kHopelessCycles = 1e15;

}  // namespace

std::optional<double> pace_worth_stiffness(const Plan& plan, const ExplicitPace& now) {
  const double cycles = plan.step_cycles(plan.recipe().integrator);
  const double stiff_cycles = plan.step_cycles(Integrator::stiff);
  const double cycles_left = cycles * now.time_left / now.pace;
  const bool is_full = plan.shape().columns == plan.shape().dimension;
  const bool is_open = std::isinf(now.time_left);
  double affordable = is_full ? kAffordableCycles : kAffordablePartialCycles;
  if (!plan.may_turn_stiff()) {
    if (is_open) return {};
    affordable = kHopelessCycles;
  }
  const bool repays_trial =
      kTrialAttempts * stiff_cycles < std::max(cycles * now.attempts, kAffordablePartialCycles);
  if (!(now.activity < kLargestActivity) || cycles_left < affordable || !repays_trial) return {};
  return (is_full && is_open ? kLeastGainWhenOpen : kLeastGain) * now.pace * stiff_cycles / cycles;
}

std::optional<bool> StiffTrial::work() {
  const double far = window_start_.high + 1e3 * kTrialWindow * wanted_pace_;
  const Halt halt = propagator_->advance({std::min(end_time_, far)}, 1);
  if (halt != Halt::paused) return halt == Halt::arrived;
  if (++attempts_ % kTrialWindow != 0) return {};
  const Time now = propagator_->time();
  if (now - std::exchange(window_start_, now) >= kTrialWindow * wanted_pace_) return true;
  return attempts_ < kTrialAttempts ? std::nullopt : std::optional(false);
}

}  // namespace lyap
