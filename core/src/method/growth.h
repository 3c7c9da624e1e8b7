#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace lyap {

/// The factor R in M Q_before = Q_after R, over some stretch of an orbit.
struct Growth {
  Growth() = default;
  Growth(std::size_t columns, bool with_triangle);

  /// Back to the identity.
  void clear();
  /// Multiplies `triangle` from the left by a later factor.
  void append_triangle(std::span<const double> later);
  void append(const Growth& later);
  /// Becomes R⁻¹.
  void invert();

  std::vector<double> log_diagonal;
  /// Column by column. Kept only for analyses, which take it before it can overflow.
  std::vector<double> triangle;
  /// The logarithm of the change of volume, found without the tangent vectors; NaN when unknown.
  double log_volume = 0;
  /// How many of the last columns the steps did not resolve.
  std::size_t unresolved_columns = 0;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(log_diagonal, triangle, log_volume, unresolved_columns);
  }
};

}  // namespace lyap
