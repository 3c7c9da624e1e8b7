#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "method/rows.h"
#include "method/trigonometry.h"

namespace lyap {

/// One or two rotations of three dimensions, R = exp(θ₃ t₁₂) exp(θ₂ t₃₁) exp(θ₁ t₂₃), whose angles share a
/// row: the first triple at positions 1 to 3, and the second at 4 to 6. The other positions stay zero.
class EulerAngles {
 public:
  using Rows = std::array<Row, 3>;

  EulerAngles(const RowAlgebra& algebra, const Row& angles, bool for_series);

  /// The rows of a triple's R, with at each position the column, from 0, that `column_at` names.
  [[nodiscard]] Rows rotation(std::size_t triple,
                              const std::function<std::size_t(std::size_t)>& column_at) const;
  /// θ′ for the angular velocity Rᵀx + (−u₁, u₂, −u₃), with each triple's x and u at its own positions.
  [[nodiscard]] Row rates(const Row& x, const Row& u) const;

  /// Positive when θ₂ nears the singularity, or another angle has passed ±π.
  static Expr is_change_due(const RowAlgebra& algebra, const Row& angles);

 private:
  /// Numbered for a shuffle of the first triple's cosines and sines. Position 0 gives 1 and 0.
  enum Source : std::uint8_t { one, cos1, cos2, cos3, zero = kShuffleLanes, sin1, sin2, sin3 };
  using Sources = std::array<Source, 3>;

  static std::size_t in_triple(Source source, std::size_t triple);
  /// A source for each axis, at the position of its angle.
  [[nodiscard]] Row by_axis(Sources sources, double sign_of_sines = 1) const;

  const RowAlgebra& algebra_;
  bool for_series_;
  Trigonometry functions_;
};

/// The rows of X R, with the columns that `right` has.
EulerAngles::Rows times_rotation(const std::function<Expr(std::size_t, std::size_t)>& entry_at,
                                 const EulerAngles::Rows& right);
/// At each position, the product of the two columns there.
Row sum_of_products(const EulerAngles::Rows& left, const EulerAngles::Rows& right);

}  // namespace lyap
