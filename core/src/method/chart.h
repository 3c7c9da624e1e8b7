#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "method/rows.h"

namespace lyap {

/// Where an angle is kept among the rows. Those of a chart fill the strictly lower triangle.
struct AnglePlace {
  std::size_t row = 0;
  std::size_t position = 0;
};

/// exp(share θ t_ij): the rotation with sin(share θ) at (i, j).
struct Turn {
  std::size_t i = 0;
  std::size_t j = 0;
  AnglePlace angle;
  double share = 1;
};

/// The rows of angles, with their sines and cosines.
struct Trigonometry {
  std::vector<Row> sines;
  std::vector<Row> cosines;
  std::vector<Row> half_sines;
  std::vector<Row> half_cosines;
};

/// The frame Q = B S(θ) and its image under the Jacobian, as a chart needs them to find θ′. For plane
/// rotations both are in the coordinates of B.
struct ChartInput {
  const RowAlgebra& algebra;
  const Trigonometry& trigonometry;
  /// For each turn, its two rows in the product of the turns after it.
  std::span<const std::array<Row, 2>> suffixes;
  std::span<const Row> frame;
  std::span<const Row> image;
};

struct ChartRates {
  /// θ′ below the diagonal and G_ii on it.
  std::vector<Row> rows;
  /// U, with U_ii = G_ii and U_ij = G_ij + G_ji. Only the upper triangle is meant.
  std::vector<Row> upper;
};

/// A way to write orthonormal frames near the identity as a product of turns S(θ).
class Chart {
 public:
  virtual ~Chart() = default;

  /// From left to right.
  [[nodiscard]] virtual std::vector<Turn> turns() const = 0;
  /// Whether the equations divide by the cosine of this angle.
  [[nodiscard]] virtual bool is_singular(AnglePlace angle) const = 0;
  /// Solves (QᵀQ′)_ij = G_ij for i > j.
  [[nodiscard]] virtual ChartRates rates(const ChartInput& input) const = 0;
};

std::unique_ptr<Chart> plane_rotation_chart(std::size_t dimension, std::size_t columns);
std::unique_ptr<Chart> so3_pair_chart();

}  // namespace lyap
