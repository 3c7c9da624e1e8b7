#include "kernel/function.h"

namespace lyap {

Function::Function(const Graph& graph, std::span<const NodeId> outputs, std::size_t variables,
                   std::size_t parameters, std::size_t compiled_operations)
    : variable_count(variables), first_output(variables + 1 + parameters), output_count(outputs.size()) {
  ProgramSpec spec{.first_parameter = static_cast<Slot>(variables + 1),
                   .time = static_cast<Slot>(variables),
                   .first_free = static_cast<Slot>(first_output + output_count)};
  for (std::size_t i = 0; i < outputs.size(); ++i) spec.stores.emplace_back(first_output + i, outputs[i]);
  kernel = Kernel::share(lower(graph, spec), compiled_operations);
}

Evaluator::Evaluator(const Function& function)
    : function_(function), memory_(function.kernel->program().end) {
  function_.kernel->initialise(memory_.data());
}

void Evaluator::set_parameters(std::span<const double> parameters) {
  std::ranges::copy(parameters, memory_.data() + function_.variable_count + 1);
  function_.kernel->set_up(memory_.data());
}

}  // namespace lyap
