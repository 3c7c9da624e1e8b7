#include "propagator/stepwise.h"

#include <algorithm>
#include <cereal/archives/binary.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/vector.hpp>
#include <cmath>

namespace lyap {

StepwisePropagator::StepwisePropagator(std::size_t dimension, std::size_t columns, bool with_triangle)
    : now_{.state = std::vector<double>(dimension), .growth = Growth(columns, with_triangle)} {}

void StepwisePropagator::set_parameters(std::span<const double> parameters) {
  if (clear_step_) clear_step_->set_parameters(parameters);
  use_parameters(parameters);
}

void StepwisePropagator::place(Time time, std::span<const double> state, std::span<const double> frame) {
  move(time, state);
  write_frame(frame);
  now_.growth.clear();
  now_.since = 0;
}

void StepwisePropagator::move(Time time, std::span<const double> state) {
  now_.time = time;
  std::ranges::copy(state, now_.state.begin());
}

Halt StepwisePropagator::advance(Time until, std::uint64_t attempts) {
  for (; attempts > 0; --attempts) {
    if (clear_step_) now_.proposal = (*clear_step_)(now_.time.high, &now_.proposal).front();
    const double remaining = until - now_.time;
    const double step = std::min(now_.proposal, remaining);
    previous_state_ = now_.state;
    ++attempts_;
    const Outcome outcome = attempt(step);
    // A step cut short by a stop says little about the next one.
    if (!outcome.is_accepted || step == now_.proposal) now_.proposal = outcome.proposal;
    if (!(now_.proposal > kSmallestStep)) return Halt::broken;
    if (!outcome.is_accepted) continue;

    ++now_.steps;
    double size = 0;
    for (const double value : now_.state) size += std::fabs(value);
    if (!(size < kLargestState) || (++now_.since >= now_.round && !finish_round())) {
      now_.state = previous_state_;
      return Halt::broken;
    }
    now_.time = step == remaining ? until : now_.time + step;
    if (step == remaining) return Halt::arrived;
  }
  return Halt::paused;
}

bool StepwisePropagator::finish_round() {
  const bool is_finite = renormalise();
  ++effort_.renormalisations;
  now_.since = 0;
  return is_finite;
}

void StepwisePropagator::read_state(std::span<double> state) const {
  std::ranges::copy(now_.state, state.begin());
}

bool StepwisePropagator::collect(std::span<double> frame, Growth& growth) {
  if (now_.since > 0 && !finish_round()) return false;
  read_frame(frame);
  growth.append(now_.growth);
  now_.growth.clear();
  return true;
}

void StepwisePropagator::rewind() {
  now_ = marked_;
}

Effort StepwisePropagator::effort() const {
  Effort effort = effort_;
  effort.steps = now_.steps;
  effort.rejected_steps = attempts_ - now_.steps;
  return effort;
}

void StepwisePropagator::save(OutputArchive& archive) const {
  archive(now_, attempts_);
  serialize_effort(archive, effort_);
}

void StepwisePropagator::load(InputArchive& archive) {
  archive(now_, attempts_);
  serialize_effort(archive, effort_);
}

}  // namespace lyap
