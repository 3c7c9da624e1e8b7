#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>

#include "kernel/aligned.h"
#include "kernel/kernel.h"

namespace lyap {

/// Expressions in the time, variables and parameters, as a kernel of one lane. Cheap to copy.
struct Function {
  Function(const Graph& graph, std::span<const NodeId> outputs, std::size_t variables, std::size_t parameters,
           std::size_t compiled_operations);

  std::size_t variable_count;
  std::size_t first_output;
  std::size_t output_count;
  std::shared_ptr<const Kernel> kernel;
};

/// A function with a memory of its own.
class Evaluator {
 public:
  explicit Evaluator(const Function& function);

  void set_parameters(std::span<const double> parameters);

  /// The result holds until the next call.
  std::span<const double> operator()(double time, const double* variables) {
    std::copy_n(variables, function_.variable_count, memory_.begin());
    memory_[function_.variable_count] = time;
    (*function_.kernel)(memory_.data());
    return {memory_.data() + function_.first_output, function_.output_count};
  }

 private:
  Function function_;
  AlignedDoubles memory_;
};

}  // namespace lyap
