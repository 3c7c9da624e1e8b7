#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "kernel/function.h"
#include "propagator/propagator.h"

namespace lyap {

/// What the propagators share whose steps are loops in C++: the clock, the counts and the mark.
class StepwisePropagator : public SmoothPropagator {
 public:
  StepwisePropagator(std::size_t dimension, std::size_t columns, bool with_triangle);

  /// With the function of `step_clear_of_pulses`, before the parameters are set.
  void avoid_pulses(const Function& clear_step) { clear_step_.emplace(clear_step); }

  void set_parameters(std::span<const double> parameters) final;
  void place(Time time, std::span<const double> state, std::span<const double> frame) override;
  void move(Time time, std::span<const double> state) override;
  void propose(double step) override { now_.proposal = step; }
  [[nodiscard]] double proposal() const override { return now_.proposal; }
  Halt advance(Time until, std::uint64_t attempts) override;
  [[nodiscard]] Time time() const override { return now_.time; }
  void read_state(std::span<double> state) const override;
  bool collect(std::span<double> frame, Growth& growth) override;
  void mark() override { marked_ = now_; }
  void rewind() override;
  [[nodiscard]] Effort effort() const override;
  void save(OutputArchive& archive) const override;
  void load(InputArchive& archive) override;

 protected:
  struct Position {
    Time time;
    double proposal = 0;
    std::vector<double> state;
    /// The recent size of each variable, for a propagator that keeps it.
    std::vector<double> scales;
    Growth growth;
    std::uint64_t steps = 0;
    /// Steps since the frame was orthonormal, and how many there may be.
    std::uint64_t since = 0;
    std::uint64_t round = 1;
    /// In the derived class's own order.
    AlignedDoubles vectors;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(time, proposal, state, scales, growth, steps, since, round, vectors);
    }
  };

  struct Outcome {
    bool is_accepted = false;
    double proposal = 0;
  };

  virtual void use_parameters(std::span<const double> parameters) = 0;
  /// If it accepts the step, it has updated the state, the vectors and the volume.
  virtual Outcome attempt(double step) = 0;
  /// Makes the vectors orthonormal and books their growth. False when they are not finite.
  virtual bool renormalise() = 0;
  virtual void write_frame(std::span<const double> frame) = 0;
  virtual void read_frame(std::span<double> frame) const = 0;

  Position now_;
  Effort effort_;

 private:
  bool finish_round();

  std::optional<Evaluator> clear_step_;
  Position marked_;
  std::vector<double> previous_state_;
  std::uint64_t attempts_ = 0;
};

}  // namespace lyap
