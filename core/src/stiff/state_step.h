#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "stiff/accuracy.h"
#include "stiff/radau.h"
#include "stiff/stage_system.h"

namespace lyap {

/// The state's part of a Radau step: the stages by Newton's method, and their error relative to each
/// variable's own recent size.
class StateStep {
 public:
  explicit StateStep(const StiffShape& shape);

  /// On success `system` is left factorised at the stages found.
  bool solve(StiffField& field, StageSystem& system, double t, double h, std::span<const double> state,
             std::uint64_t& evaluations);
  /// In units of its bound. A `retry` follows a rejected step.
  double error(StageSystem& system, double h, std::span<const double> state, bool retry);
  void accept(double h, std::span<double> state);

  void interpolate(double fraction, std::span<double> state) const;
  /// The next step will not be guessed from the last.
  void forget() { extrapolates_ = false; }
  [[nodiscard]] std::span<const double> start_rates() const { return start_rates_; }
  /// The largest size that each variable has had.
  [[nodiscard]] std::span<const double> peaks() const { return peaks_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(sizes_, peaks_, last_step_, last_start_, last_increments_, extrapolates_);
  }

 private:
  void estimate_noise(StiffField& field, StageSystem& system, double t, double h,
                      std::span<const double> state, std::uint64_t& evaluations);
  void add_measured_noise(StiffField& field, const StageSystem& system, double t,
                          std::span<const double> state);
  void guess(double h, std::span<const double> state);
  bool find_correction(StiffField& field, StageSystem& system, double t, double h,
                       std::span<const double> state);
  [[nodiscard]] double size_in_step(std::size_t i, std::span<const double> state) const;

  std::size_t dimension_;
  radau::Accuracy accuracy_;
  /// The factor by which a size fades in each step: faster than a decay that the steps follow, so that
  /// a variable which dips by many orders and returns keeps its relative accuracy.
  double memory_;

  std::vector<double> sizes_;
  std::vector<double> peaks_;
  double last_step_ = 0;
  std::vector<double> last_start_;
  std::vector<double> last_increments_;
  bool extrapolates_ = false;

  /// Each stage less the state.
  std::vector<double> increments_;
  std::vector<double> correction_;
  std::vector<double> start_rates_;
  /// What rounding in the field does to each variable over the step.
  std::vector<double> noise_;
  std::vector<double> scratch_;
};

}  // namespace lyap
