#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// Derivatives by the variables, in compressed rows with ascending columns.
struct SparseJacobian {
  std::vector<std::uint32_t> row_starts;
  std::vector<std::uint32_t> columns;
  std::vector<NodeId> entries;
};

/// Whether the functions depend on more than `most` variables between them, each counted once a function.
/// Far quicker than finding the derivatives.
bool has_more_entries(const Graph& graph, std::span<const NodeId> functions, std::size_t most);

/// Each row costs about as much as its own expression, however many variables there are.
SparseJacobian sparse_jacobian(Graph& graph, std::span<const NodeId> functions);

}  // namespace lyap
