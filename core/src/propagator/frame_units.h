#pragma once

#include <span>
#include <vector>

#include "method/growth.h"

namespace lyap {

/// Converts between frames that are orthonormal in the model's coordinates, and in coordinates with other
/// units. With D = diag(units), D Q̃ = Q T for a triangular T, and so R = T(end) R̃ T(start)⁻¹ exactly.
class FrameUnits {
 public:
  FrameUnits() = default;
  explicit FrameUnits(std::vector<double> units);

  /// Q̃ for this Q, until the next call. Appends T⁻¹ to `growth`.
  std::span<const double> enter(std::span<const double> frame, Growth& growth);
  /// Turns a copy of Q̃ into Q. T ends `growth`, and T⁻¹ starts `next`, which must be clear. False when the
  /// frame is not finite.
  bool report(std::span<double> frame, Growth& growth, Growth& next) const;

 private:
  /// Empty when all are equal.
  std::vector<double> units_;
  std::vector<double> entered_;
};

}  // namespace lyap
