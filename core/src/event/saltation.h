#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "event/surfaces.h"

namespace lyap {

/// One function's derivatives at a point.
struct Slopes {
  Slopes(const Linearisation& linearisation, std::span<const double> outputs, std::size_t row);

  [[nodiscard]] double along(const double* vector) const;

  double value;
  double by_time;
  std::span<const std::uint32_t> variables;
  std::vector<double> by_variables;
};

/// The tangent map across a surface g = 0 (di Bernardo, Budd, Champneys and Kowalczyk, "Piecewise-smooth
/// dynamical systems"). A neighbouring orbit meets the surface later by δt = −∇g·δx / ġ, so that with the
/// reset R and the fields f⁻ and f⁺ on either side,
///   δx⁺ = DR (δx + f⁻ δt) + (∂R/∂t − f⁺) δt.
struct Saltation {
  struct Assignment {
    std::size_t variable;
    Slopes slopes;
  };

  /// The jump in the guard's rate.
  [[nodiscard]] double kick() const;
  [[nodiscard]] bool is_identity() const;
  /// To each column.
  void apply(std::span<double> vectors) const;

  Slopes guard;
  double guard_rate = 0;
  std::vector<double> field_before;
  std::vector<double> field_after;
  /// In the order in which they fired.
  std::vector<std::vector<Assignment>> resets;
};

}  // namespace lyap
