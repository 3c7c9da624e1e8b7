#include "system/field.h"

namespace lyap {
namespace {

std::vector<NodeId> rates_and_energy(System& system) {
  std::vector<NodeId> outputs = system.rates;
  if (!system.hamiltonian) return outputs;
  Graph& graph = system.graph;
  Expr scale = graph.constant(0);
  for (const auto& [coordinate, momentum] : system.hamiltonian->pairs) {
    scale = scale + call(Op::abs, graph.variable(momentum) * graph.at(system.rates[coordinate]));
  }
  outputs.insert(outputs.end(), {system.hamiltonian->energy, scale.id});
  return outputs;
}

std::vector<NodeId> rates_and_jacobian(const System& system) {
  std::vector<NodeId> outputs = system.rates;
  outputs.insert(outputs.end(), system.jacobian.entries.begin(), system.jacobian.entries.end());
  if (system.volume_rate) outputs.push_back(*system.volume_rate);
  return outputs;
}

}  // namespace

Field::Field(System& system, const Limits& limits)
    : rates(system.graph, rates_and_energy(system), system.dimension, system.parameter_count(),
            limits.compiled_operations),
      linearised(system.graph, rates_and_jacobian(system), system.dimension, system.parameter_count(),
                 limits.compiled_operations) {}

}  // namespace lyap
