#pragma once

#include <cstddef>
#include <optional>

namespace lyap {

/// The orbit's approach to one surface that bounds the region of the present modes.
struct Side {
  std::size_t switch_index = 0;
  /// +1 when the guard would cross it rising, −1 falling.
  int direction = 0;
  /// Positive inside the region. Then its derivatives by the time, and its rounding error.
  double distance = 0;
  double rate = 0;
  double acceleration = 0;
  double noise = 0;

  /// When the parabola through this point reaches the surface; ∞ if it does not.
  [[nodiscard]] double time_to_surface() const;
};

/// How closely a crossing is located.
struct Resolution {
  /// The error allowed in its time, and the most that rounding in the guard may add to that.
  double time = 0;
  double rounding_time = 0;

  /// The distance within which a side counts as reached.
  [[nodiscard]] double reach(const Side& side) const;
  [[nodiscard]] bool is_due(const Side& side) const { return side.rate < 0 && side.distance <= reach(side); }
};

/// False when the guard bends so much within a step that a crossing could hide between its ends.
bool is_resolved(const Side& start, const Side& end, double step);

/// The fraction to which a step must be cut so as to end on the surface, or at a closest approach that may
/// touch it. Nothing when the step can stand.
std::optional<double> fraction_to_keep(const Side& start, const Side& end, double step,
                                       const Resolution& resolution);

}  // namespace lyap
