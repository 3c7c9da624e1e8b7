#include "run/pilot.h"

#include <algorithm>

#include "run/first_step.h"

namespace lyap {

Pilot::Pilot(const Plan& plan, const ModelValues& values, Integrator integrator,
             std::span<const double> units)
    : propagator_(plan.propagator(integrator)),
      first_step_(first_step(plan, values)),
      frame_(plan.recipe().frame.with_triangle ? plan.basis().size() : 0),
      unused_(plan.shape().columns, false) {
  propagator_->set_parameters(values.parameters);
  propagator_->set_units(units);
  propagator_->place({}, values.initial_state, plan.basis());
  propagator_->propose(first_step_);
}

bool Pilot::attempt(double until) {
  // A run that stops on precision has no end.
  constexpr double kLongest = 1e12;
  const Halt halt = propagator_->advance({std::min(until, kLongest * first_step_)}, 1);
  // A triangular factor overflows unless it is taken.
  if (!frame_.empty()) propagator_->collect(frame_, unused_);
  return halt == Halt::paused;
}

}  // namespace lyap
