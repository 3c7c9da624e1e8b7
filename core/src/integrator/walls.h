#pragma once

#include <span>
#include <vector>

#include "integrator/series.h"

// A wall is where a field that has been flat rises abruptly, as a narrow Gaussian pulse does. No error
// estimate sees it coming, and a long step would pass right over it.
namespace lyap {

/// Whether a field has an exponential or a high power.
bool may_hide_walls(const Graph& graph, std::span<const NodeId> rates);

/// The inverse of the share of a series' unit over which no steep function can rise unseen by a method of
/// this order. At least `least`.
Expr haste_near_walls(const Series& series, std::size_t order, Expr least);

/// `proposal`, or less if a wall is near. For methods that have no series of their own.
Expr step_clear_of_walls(Ode ode, const std::vector<Expr>& state, Expr time, Expr proposal);

}  // namespace lyap
