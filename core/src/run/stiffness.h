#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "run/plan.h"

namespace lyap {

/// An explicit integration, as its watchdog sees it.
struct ExplicitPace {
  /// The time gained by an attempt, and the attempts so far.
  double pace = 0;
  double attempts = 0;
  double time_left = 0;
  /// The share by which the state changes in a step.
  double activity = 0;
};

/// The pace that the stiff integrator must reach to be worth changing to. Nothing when it is not worth a
/// trial.
std::optional<double> pace_worth_stiffness(const Plan& plan, const ExplicitPace& now);

/// Runs the stiff integrator ahead of an orbit, to see whether it reaches a pace.
class StiffTrial {
 public:
  /// `propagator` has been placed.
  StiffTrial(std::unique_ptr<Propagator> propagator, double wanted_pace, const Plan& plan);

  /// Takes one step, and gives the answer once it is known.
  std::optional<bool> work();

 private:
  std::unique_ptr<Propagator> propagator_;
  double wanted_pace_;
  double end_time_;
  /// With no slow time scale to cover, a run of open length soon ends by explicit steps, which resolve more.
  bool needs_slow_scale_;
  /// The attempts within which the pace must double. Each fast time scale takes its own share of steps.
  std::uint64_t patience_;
  std::uint64_t attempts_ = 0;
  std::uint64_t deadline_ = patience_;
  double pace_to_beat_ = 0;
  /// It takes two windows, since the steps may be lengthening without bound as the first one ends.
  bool has_reached_pace_ = false;
  Time start_ = propagator_->time();
  Time window_start_ = start_;
};

}  // namespace lyap
