#include "propagator/pulses.h"

#include "integrator/walls.h"

namespace lyap {

std::optional<Function> step_clear_of_pulses(const System& system, const Limits& limits) {
  if (system.is_map || system.is_autonomous) return {};
  std::vector<NodeId> pulses = system.graph.reachable(system.rates);
  std::erase_if(pulses, [&](NodeId id) {
    const Node& node = system.graph[id];
    return !is_steep(node.op) || !node.has_time || node.has_variable;
  });
  if (pulses.empty()) return {};
  Graph graph(2 * limits.graph_nodes);
  const std::vector<Expr> integrals(pulses.size(), graph.constant(0));
  const Expr step = step_clear_of_walls({system.graph, pulses}, integrals, graph.time(), graph.variable(0));
  return Function(graph, {&step.id, 1}, 1, system.parameter_count(), limits.compiled_operations);
}

}  // namespace lyap
