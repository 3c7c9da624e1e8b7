#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// One operation on numbers. This defines what each operation means.
double apply(Op op, double a, double b = 0, double c = 0, std::uint32_t index = 0);

/// The values of a graph's leaves.
struct Point {
  std::span<const double> variables;
  std::span<const double> parameters;
  double time = 0;
};

/// Evaluates `nodes`, an ascending list that holds all their operands, into `values`, indexed by id.
void evaluate_nodes(const Graph& graph, std::span<const NodeId> nodes, const Point& point,
                    std::vector<double>& values);

/// The values of `roots`. For occasional use: kernels do the heavy work.
std::vector<double> evaluate(const Graph& graph, std::span<const NodeId> roots, const Point& point);

}  // namespace lyap
