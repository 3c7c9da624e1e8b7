#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// dy/dt = rates(t, y), for the state and whatever a method carries along with it.
struct Ode {
  Graph graph;
  std::vector<NodeId> rates;
};

/// An integrator here computes nothing: it writes one step as expressions in these, to become a kernel.
struct StepRequest {
  std::vector<Expr> values;
  Expr time;
  /// The size that the last step proposed, and the time left to the next stop.
  Expr proposal;
  Expr remaining;
  /// 1 / (the error allowed in a variable), given its new value if known; 0 where any error is allowed.
  std::function<Expr(std::size_t, std::optional<Expr>)> weight;
  /// Adds up the lanes that belong to one orbit.
  std::function<Expr(Expr)> total;
};

struct Step {
  std::vector<Expr> values;
  /// 0 when the step was rejected, and exactly `remaining` when it reached the stop.
  Expr taken;
  Expr proposal;
};

inline constexpr double kLargestStepGrowth = 4;

/// A variable's error is measured against its recent size, which fades by this factor each step.
inline constexpr double kScaleDecay = 0.9;
inline constexpr double kSmallestScale = 1e-290;

/// No variable's size counts as less than this share of the state's, or rounding noise in one that is
/// nearly zero would hold the step back.
inline double smallest_scale_share(double tolerance) {
  return std::clamp(1e-15 / tolerance, 1e-6, 1.0);
}

}  // namespace lyap
