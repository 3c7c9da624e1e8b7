#include "stiff/radau.h"

#include <algorithm>
#include <cereal/archives/binary.hpp>
#include <cereal/types/vector.hpp>

#include "stiff/accuracy.h"
#include "stiff/flow_correction.h"
#include "stiff/stage_system.h"
#include "stiff/state_step.h"
#include "stiff/tangent_step.h"

namespace lyap {
namespace {

constexpr double kSafety = 0.9;
constexpr double kMostGrowth = 5;
constexpr double kMostShrinkage = 0.1;
constexpr double kAfterFailure = 0.25;

}  // namespace

class RadauStepper::Impl {
 public:
  explicit Impl(const StiffShape& shape)
      : system(shape), state_step(shape), tangent_step(shape), flow_correction_(shape) {}

  Attempt attempt(StiffField& field, double t, double h, std::span<double> state,
                  std::span<double> tangents) {
    Attempt outcome;
    if (!state_step.solve(field, system, t, h, state, outcome.evaluations)) {
      state_step.forget();
      return reject(outcome, kAfterFailure * h);
    }
    const double state_error = state_step.error(system, h, state, retry_);
    double error = state_error;
    if (error <= 1) {
      error = radau::worse(error, tangent_step.carry(system, h, tangents, state_step.peaks(), retry_));
    }
    const double ideal = kSafety * radau::step_factor(error) * h;
    if (!(error <= 1)) return reject(outcome, std::max(ideal, kMostShrinkage * h));
    if (!tangent_step.unresolved().empty() && !system.stable_at_end(h))
      return reject(outcome, kAfterFailure * h);

    const std::span<double> leading = tangents.first(std::min(state.size(), tangents.size()));
    const bool is_along_flow =
        flow_correction_.prepare(leading, state_step.start_rates(), state_step.peaks());
    state_step.accept(h, state);
    tangent_step.accept(h, state_error, tangents);
    if (is_along_flow) outcome.evaluations += flow_correction_.apply(field, system, t, h, state, leading);
    outcome.accepted = true;
    outcome.next_step = proposed_ = next_step(h, ideal);
    outcome.log_volume = tangent_step.log_volume();
    outcome.unresolved_columns = tangent_step.unresolved().size();
    retry_ = false;
    return outcome;
  }

  void forget() {
    state_step.forget();
    tangent_step.forget();
    proposed_ = last_ideal_ = 0;
    retry_ = false;
  }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(state_step, tangent_step, proposed_, last_ideal_, retry_);
  }

  StageSystem system;
  StateStep state_step;
  TangentStep tangent_step;

 private:
  Attempt reject(Attempt outcome, double next) {
    retry_ = true;
    outcome.next_step = proposed_ = next;
    return outcome;
  }

  double next_step(double h, double ideal) {
    // A step that the caller cut short is no reason to start again from its length.
    const double limit = retry_ ? h : std::max(kMostGrowth * h, proposed_);
    // Gustafsson's rule: steps that have been shrinking will go on shrinking.
    const double trend = ideal < last_ideal_ && last_ideal_ < 2 * h ? ideal / last_ideal_ : 1;
    last_ideal_ = ideal;
    return std::min(limit, trend * ideal);
  }

  FlowCorrection flow_correction_;
  double proposed_ = 0;
  double last_ideal_ = 0;
  bool retry_ = false;
};

RadauStepper::RadauStepper(const StiffShape& shape) : impl_(std::make_unique<Impl>(shape)) {}
RadauStepper::RadauStepper(RadauStepper&&) noexcept = default;
RadauStepper& RadauStepper::operator=(RadauStepper&&) noexcept = default;
RadauStepper::~RadauStepper() = default;

RadauStepper::Attempt RadauStepper::attempt(StiffField& field, double t, double h, std::span<double> state,
                                            std::span<double> tangents) {
  return impl_->attempt(field, t, h, state, tangents);
}

std::span<const UnresolvedColumn> RadauStepper::unresolved() const {
  return impl_->tangent_step.unresolved();
}

void RadauStepper::interpolate(double fraction, std::span<double> state) const {
  impl_->state_step.interpolate(fraction, state);
}

void RadauStepper::forget() {
  impl_->forget();
}

void RadauStepper::save(OutputArchive& archive) const {
  archive(*impl_);
}

void RadauStepper::load(InputArchive& archive) {
  archive(*impl_);
}

}  // namespace lyap
