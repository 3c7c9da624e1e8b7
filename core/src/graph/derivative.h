#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// Keeps the slope of a root finite at zero, so that √max(x, 0) has slope 0 for x < 0 and not ∞ × 0. It is
/// lost in rounding everywhere else.
inline constexpr double kRootGuard = 1e-150;

/// The derivative of one operation by one of its operands. Zero across a jump.
Expr partial(Expr node, int position);

/// The change of one operation when its operands change by `changes`. A `select` passes on the change of
/// the chosen branch alone, so that a NaN in the other one does no harm.
Expr chain_rule(Expr node, std::span<const Expr> changes);

/// Forward mode: the changes of `roots` when each leaf changes by `seed(leaf)`.
std::vector<Expr> directional_derivatives(std::span<const Expr> roots, const std::function<Expr(Expr)>& seed);

/// The derivative by a variable, a parameter or the time.
Expr derivative(Expr function, Expr leaf);

/// Reverse mode: the derivatives by variables 0 to `variable_count` − 1, at the cost of one.
std::vector<Expr> gradient(Expr function, std::size_t variable_count);

}  // namespace lyap
