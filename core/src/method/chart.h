#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "method/formulation.h"

namespace lyap {

/// Where a number is kept among the rows.
struct Place {
  std::size_t row = 0;
  std::size_t position = 0;
};

/// exp(share θ t_ij): the rotation with sin(share θ) at (i, j).
struct Turn {
  std::size_t i = 0;
  std::size_t j = 0;
  Place angle;
  double share = 1;
};

/// A chart changes when the angles whose cosines it divides by reach this length, well short of π/2.
inline constexpr double kSingularLimit = 0.6;

/// What the rates of the frame Q = B S(θ) are made from.
struct ChartInput {
  const System& system;
  const RowAlgebra& algebra;
  std::span<const Row> rows;
  std::span<const Expr> units;
  /// B, row by row.
  std::span<const Expr> base;
  bool for_series = false;

  [[nodiscard]] std::vector<Expr> state() const { return algebra.column(rows.first(system.dimension), 0); }
};

struct ChartRates {
  /// Of the state, the angles and the growths.
  Rates rates;
  /// U, with U_ii = G_ii and U_ij = G_ij + G_ji. Only the upper triangle is meant.
  std::vector<Row> upper;
};

/// A way to write orthonormal frames near the identity as a product of turns S(θ).
class Chart {
 public:
  virtual ~Chart() = default;

  /// The rows that hold the state, the angles and the growths.
  [[nodiscard]] virtual Formulation::Shape shape() const = 0;
  /// From left to right.
  [[nodiscard]] virtual std::vector<Turn> turns() const = 0;
  /// Where ln R_cc is.
  [[nodiscard]] virtual Place growth(std::size_t column) const = 0;
  /// Solves (QᵀQ′)_ij = G_ij for i > j.
  [[nodiscard]] virtual ChartRates rates(const ChartInput& input) const = 0;
  /// Positive when the chart must change before the next step. Otherwise it leaves every angle within ±π.
  virtual Expr review(const RowAlgebra& algebra, std::span<Row> rows) const = 0;
};

std::unique_ptr<Chart> plane_rotation_chart(std::size_t dimension, std::size_t columns);
/// Plane rotations too, written out for the whole frame of three variables.
std::unique_ptr<Chart> so3_chart();
std::unique_ptr<Chart> so3_pair_chart();

}  // namespace lyap
