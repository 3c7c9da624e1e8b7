#include "run/cost.h"

#include <algorithm>
#include <cmath>

#include "integrator/dop853.h"
#include "integrator/taylor.h"
#include "integrator/yoshida.h"

namespace lyap {
namespace {

constexpr double kCallCycles = 50;
constexpr double kDivisionCycles = 14;
constexpr double kArithmeticCycles = 3.5;
constexpr double kOperationsPerCycle = 2;

/// What one evaluation of a method's equations holds.
struct Census {
  double variables = 0;
  double linear = 0;
  /// Operations that cost a Taylor series a convolution.
  double nonlinear = 0;
  double calls = 0;
  /// Cycles along the longest chain of dependent operations, with and without the waits for calls and
  /// divisions, which a series pays only once.
  double depth = 0;
  double series_depth = 0;
  double vectors = 1;
};

Census census_of(const System& system, const Recipe& recipe) {
  const MethodEquations equations(system, recipe);
  const Graph& graph = equations.ode.graph;
  Census census{.variables = static_cast<double>(equations.integrated_rows * equations.layout.packets()),
                .vectors = std::ceil(static_cast<double>(equations.layout.width) / 8)};
  std::vector<std::pair<double, double>> depths(graph.size());
  for (const NodeId id : graph.reachable(equations.ode.rates)) {
    const Node& node = graph[id];
    if (arity(node.op) == 0 || !node.varies()) continue;
    const auto varies = [&](int position) { return graph[node.operands.at(position)].varies(); };
    const bool divides = node.op == Op::sqrt || (node.op == Op::div && varies(1));
    const bool is_product = node.op == Op::mul && varies(0) && varies(1);
    const bool is_square = is_product && node.operands[0] == node.operands[1];
    if (divides || is_product || is_call(node.op)) {
      census.nonlinear += is_square ? 0.5 : 1;
    } else {
      ++census.linear;
    }
    census.calls += is_call(node.op) ? 1 : 0;
    auto& [depth, series_depth] = depths[id];
    for (const NodeId operand : node.inputs()) {
      depth = std::max(depth, depths[operand].first);
      series_depth = std::max(series_depth, depths[operand].second);
    }
    depth += is_call(node.op) ? kCallCycles : (divides ? kDivisionCycles : kArithmeticCycles);
    series_depth += kArithmeticCycles;
    census.depth = std::max(census.depth, depth);
    census.series_depth = std::max(census.series_depth, series_depth);
  }
  return census;
}

StepCost cost_of(const Census& census, const Recipe& recipe) {
  const double evaluation = 0.7 * (census.linear + census.nonlinear);
  double operations = 0;
  double calls = census.calls;
  double latency = 0;
  if (recipe.integrator == Integrator::taylor) {
    const auto order = static_cast<double>(recipe.order);
    operations = order * (evaluation + 2 * census.variables) + census.nonlinear * order * order / 2;
    latency = census.depth + order * (census.series_depth + kArithmeticCycles) + 80;
  } else if (recipe.integrator == Integrator::iteration) {
    operations = evaluation;
    latency = census.depth;
  } else {
    const bool is_split = recipe.integrator == Integrator::symplectic && recipe.method == Method::standard;
    const double stages = is_split ? kYoshidaStages : dop853::kStages;
    operations = stages * evaluation + (is_split ? 8 : 85) * census.variables;
    calls *= stages;
    latency = stages * (census.depth + kArithmeticCycles) + 80;
  }
  const auto columns = static_cast<double>(recipe.frame.columns);
  operations = (operations + census.variables * (12 + 2 * columns) + 40) * census.vectors;
  return {operations, std::hypot(operations / kOperationsPerCycle + calls * kCallCycles, latency)};
}

}  // namespace

StepCost fused_cost(const System& system, const Recipe& recipe) {
  return cost_of(census_of(system, recipe), recipe);
}

double blocked_cycles(const System& system, const FrameShape& frame) {
  const auto n = static_cast<double>(frame.dimension);
  const auto k = static_cast<double>(frame.columns);
  const auto entries = static_cast<double>(system.jacobian.entries.size());
  const double stage = static_cast<double>(system.graph.size()) + std::ceil(k / 8) * (entries + 5 * n);
  const double factorisation = k * (n * (k / 8 + 4) + 8 * k);
  return system.is_map ? stage + factorisation : dop853::kStages * stage + factorisation / 6;
}

double implicit_cycles(const System& system, const FrameShape& frame) {
  const auto n = static_cast<double>(frame.dimension);
  const auto entries = static_cast<double>(system.jacobian.entries.size());
  const double fill = std::min(n * n, 10 * entries);
  return 6000 + 20 * static_cast<double>(system.graph.size()) +
         fill * (100 * static_cast<double>(frame.columns) + 10 * fill / n);
}

std::size_t best_taylor_order(const System& system, Recipe recipe) {
  recipe.integrator = Integrator::taylor;
  const Census census = census_of(system, recipe);
  const auto pace = [&](std::size_t order) {
    recipe.order = order;
    return relative_step(recipe) / cost_of(census, recipe).cycles;
  };
  std::size_t order = kLowestTaylorOrder + 2;
  while (order < kHighestTaylorOrder && pace(order + 1) > pace(order)) ++order;
  return order;
}

double relative_step(const Recipe& recipe) {
  if (recipe.integrator != Integrator::taylor) return 1.25 * std::pow(recipe.tolerance, 1.0 / 8);
  return std::pow(recipe.tolerance, 1 / static_cast<double>(recipe.order - 1));
}

}  // namespace lyap
