#pragma once

#include <cstddef>

#include "graph/graph.h"

namespace lyap {

// Compiled and interpreted kernels call the same functions, so they agree to the bit. A function of one
// argument ignores the second.
using ScalarFunction = double (*)(double, double);
using LaneFunction = void (*)(double* result, const double* a, const double* b);

ScalarFunction scalar_function(Op op);

struct LaneCall {
  LaneFunction function = nullptr;
  /// The lanes that one call covers.
  std::size_t lanes = 1;
};

/// The widest form of `op` that this CPU has and that fits in `width` lanes.
LaneCall lane_function(Op op, std::size_t width);

}  // namespace lyap
