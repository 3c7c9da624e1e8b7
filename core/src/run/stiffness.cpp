#include "run/stiffness.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "stiff/radau.h"

namespace lyap {
namespace {

constexpr std::uint64_t kTrialWindow = 64;
/// In wanted steps. A window that gets this far has met no slow time scale, as on an equilibrium.
constexpr double kHorizon = 1e14;
/// Steps that move the state more than this are limited by accuracy, not by stability.
constexpr double kLargestActivity = 0.01;

/// Explicit steps resolve every exponent, so for a full spectrum they are kept while they are affordable, and
/// given up only for a large gain while they are bearable.
constexpr double kAffordableCycles = 3e9;
constexpr double kBearableCycles = 3e10;
constexpr double kAffordablePartialCycles = 3e8;
/// An open run that is quick to settle, as locked phases are, has ended by then with every exponent resolved.
constexpr double kAttemptsToSettle = 30'000;
/// A trial may cost as much as the run so far, or this share of what is left of it.
constexpr double kTrialShare = 0.005;
constexpr double kLeastGain = 3;
constexpr double kLargeGain = 30;
/// An explicit integrator that was asked for is given up only if it would take days.
constexpr double kHopelessCycles = 1e15;

double patience_for(const Plan& plan) {
  return 4 * kTrialWindow + 3 * steps_to_release(plan.recipe().tolerance);
}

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
  if (is_open && is_full && now.attempts < kAttemptsToSettle) return {};
  const bool repays_trial =
      patience_for(plan) * stiff_cycles <
      std::max({cycles * now.attempts, kAffordablePartialCycles, is_open ? 0 : kTrialShare * cycles_left});
  if (!(now.activity < kLargestActivity) || cycles_left < affordable || !repays_trial) return {};
  const bool is_bearable = is_full && (is_open || cycles_left < kBearableCycles);
  return (is_bearable ? kLargeGain : kLeastGain) * now.pace * stiff_cycles / cycles;
}

StiffTrial::StiffTrial(std::unique_ptr<Propagator> propagator, double wanted_pace, const Plan& plan)
    : propagator_(std::move(propagator)),
      wanted_pace_(wanted_pace),
      end_time_(plan.end_time()),
      needs_slow_scale_(std::isinf(end_time_) && plan.system().is_autonomous),
      patience_(static_cast<std::uint64_t>(patience_for(plan))) {}

std::optional<bool> StiffTrial::work() {
  const double far = window_start_.high + kHorizon * wanted_pace_;
  const Halt halt = propagator_->advance({std::min(end_time_, far)}, 1);
  const Time now = propagator_->time();
  ++attempts_;
  if (halt == Halt::arrived) return !needs_slow_scale_;
  // An orbit that ends badly should get there soon too.
  if (halt != Halt::paused) return now - start_ >= static_cast<double>(attempts_) * wanted_pace_;
  if (attempts_ % kTrialWindow != 0) return {};
  const double pace = (now - std::exchange(window_start_, now)) / kTrialWindow;
  if (pace >= wanted_pace_ && std::exchange(has_reached_pace_, true)) return true;
  if (pace > pace_to_beat_) {
    pace_to_beat_ = 2 * pace;
    deadline_ = attempts_ + patience_;
  }
  return attempts_ < deadline_ ? std::nullopt : std::optional(false);
}

}  // namespace lyap
