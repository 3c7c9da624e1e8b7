#pragma once

#include <optional>
#include <span>
#include <vector>

#include "method/rows.h"
#include "system/system.h"

namespace lyap {

struct Lifted {
  /// The field at position 0, and J times the tangent vectors after it.
  std::vector<Row> rows;
  std::vector<Expr> field;
  std::optional<Expr> volume_rate;
};

/// Applies a system to rows, by forward differentiation. Packed, one vector operation serves the state and
/// all its tangents.
///
/// With `shares_products`, a product of state variables is read from lane 0 of its row and not computed
/// again. That is less work but a longer wait, which suits a Taylor series and not a Runge–Kutta stage; it
/// needs `state` to be at position 0 of `rows`.
Lifted lift(const System& system, const RowAlgebra& algebra, std::span<const Expr> state,
            std::span<const Row> rows, bool shares_products);

/// The same with D⁻¹JD in place of J, where D = diag(units).
Lifted lift_in_units(const System& system, const RowAlgebra& algebra, std::span<const Expr> state,
                     std::span<const Row> rows, std::span<const Expr> units, bool shares_products);

}  // namespace lyap
