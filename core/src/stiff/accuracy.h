#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>

#include "stiff/tableau.h"

namespace lyap::radau {

/// What a few operations lose to rounding.
constexpr double kRounding = 32 * std::numeric_limits<double>::epsilon();

/// What a tolerance means for a step.
struct Accuracy {
  explicit Accuracy(double asked)
      : tolerance(std::clamp(asked, 1e-14, 1e-2)),
        bound(0.1 * std::cbrt(tolerance * tolerance)),
        reach(std::sqrt(std::sqrt(bound / kErrorConstant))) {}

  double tolerance;
  /// On the error estimate, which goes as h⁴ while the error itself goes as h⁶.
  double bound;
  /// The largest |hλ| at which a step follows e^(λt).
  double reach;
};

/// The factor on h that brings an error, in units of its bound, to 1.
inline double step_factor(double error) {
  return 1 / std::sqrt(std::sqrt(error));
}

/// Between 1 and 2, and in no pattern that a model could share.
inline double irregular(std::size_t i) {
  const double turns = static_cast<double>(i + 1) * std::numbers::phi;
  return 1 + turns - static_cast<double>(static_cast<std::int64_t>(turns));
}

/// The larger of two errors, with NaN counted as infinite.
inline double worse(double so_far, double error) {
  return std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(so_far, error);
}

}  // namespace lyap::radau
