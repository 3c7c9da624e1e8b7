#include "propagator/implicit.h"

#include <algorithm>

#include "method/gram_schmidt.h"
#include "stiff/radau.h"

namespace lyap {
namespace {

StiffShape shape_of(const System& system, const FrameShape& frame, double tolerance, double duration) {
  StiffShape shape{
      .dimension = frame.dimension, .columns = frame.columns, .tolerance = tolerance, .duration = duration};
  const SparseJacobian& jacobian = system.jacobian;
  for (std::size_t row = 0; row < system.dimension; ++row) {
    for (std::size_t e = jacobian.row_starts[row]; e < jacobian.row_starts[row + 1]; ++e) {
      shape.pattern.emplace_back(row, jacobian.columns[e]);
    }
  }
  return shape;
}

class ImplicitPropagator final : public StepwisePropagator, private StiffField {
 public:
  ImplicitPropagator(const Field& field, const StiffShape& shape, bool with_triangle)
      : StepwisePropagator(shape.dimension, shape.columns, with_triangle),
        rates_(field.rates),
        linearised_(field.linearised),
        stepper_(shape),
        last_step_(shape.columns, with_triangle) {}

  void use_parameters(std::span<const double> parameters) override {
    rates_.set_parameters(parameters);
    linearised_.set_parameters(parameters);
    stepper_.forget();
  }

  void move(Time time, std::span<const double> state) override {
    StepwisePropagator::move(time, state);
    stepper_.forget();
  }

  void rewind() override {
    StepwisePropagator::rewind();
    stepper_.forget();
  }

  void save(OutputArchive& archive) const override {
    StepwisePropagator::save(archive);
    stepper_.save(archive);
  }

  void load(InputArchive& archive) override {
    StepwisePropagator::load(archive);
    stepper_.load(archive);
  }

 private:
  void rates(double time, std::span<const double> state, std::span<double> values) override {
    std::copy_n(rates_(time, state.data()).begin(), values.size(), values.begin());
  }

  void jacobian(double time, std::span<const double> state, std::span<double> values) override {
    std::copy_n(linearised_(time, state.data()).subspan(state.size()).begin(), values.size(), values.begin());
  }

  Outcome attempt(double step) override {
    const RadauStepper::Attempt result =
        stepper_.attempt(*this, now_.time.high, step, now_.state, now_.vectors);
    effort_.evaluations += result.evaluations;
    last_step_.clear();
    last_step_.log_volume = result.log_volume;
    last_step_.unresolved_columns = result.unresolved_columns;
    return {result.accepted, result.next_step};
  }

  bool renormalise() override {
    if (!orthonormalise(now_.vectors, now_.state.size(), last_step_)) return false;
    for (const UnresolvedColumn& unresolved : stepper_.unresolved()) {
      last_step_.log_diagonal[unresolved.column] = unresolved.log_growth;
    }
    now_.growth.append(last_step_);
    return true;
  }

  void write_frame(std::span<const double> frame) override {
    now_.vectors.assign(frame.begin(), frame.end());
  }
  void read_frame(std::span<double> frame) const override { std::ranges::copy(now_.vectors, frame.begin()); }

  Evaluator rates_;
  Evaluator linearised_;
  RadauStepper stepper_;
  Growth last_step_;
};

}  // namespace

std::unique_ptr<StepwisePropagator> implicit_propagator(const System& system, const Field& field,
                                                        const FrameShape& frame, double tolerance,
                                                        double duration, bool is_trial) {
  StiffShape shape = shape_of(system, frame, tolerance, duration);
  shape.is_trial = is_trial;
  shape.is_autonomous = system.is_autonomous;
  return std::make_unique<ImplicitPropagator>(field, shape, frame.with_triangle);
}

}  // namespace lyap
