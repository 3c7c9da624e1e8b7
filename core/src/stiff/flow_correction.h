#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "stiff/radau.h"
#include "stiff/stage_system.h"

namespace lyap {

/// Removes the known part of the error of a tangent vector that lies along the flow.
///
/// The exact tangent map takes f(y₀) to f(y₁), so a step's error in that direction can be measured. It
/// matters on a relaxation oscillation, whose jumps amplify it (by μ² in van der Pol's) into a false positive
/// exponent. Under forcing the same holds over a step in which the forcing changes by less than the error.
class FlowCorrection {
 public:
  explicit FlowCorrection(const StiffShape& shape);

  /// Before the step. `scales` are the variables' typical sizes, or 0. False if no correction is due.
  bool prepare(std::span<const double> vector, std::span<const double> rates, std::span<const double> scales);
  /// After the step from t to t + h, for which `system` is factorised. Returns the evaluations made.
  std::uint64_t apply(StiffField& field, StageSystem& system, double t, double h,
                      std::span<const double> state, std::span<double> vector);

 private:
  bool is_autonomous_;
  double bound_;

  std::vector<double> weights_;
  std::vector<double> stages_;
  /// At the new state, with the forcing of the step's start and of its end.
  std::vector<double> end_rates_;
  std::vector<double> later_rates_;
  std::vector<double> term_sizes_;
  /// The vector is about this multiple of f.
  double share_ = 0;
};

}  // namespace lyap
