#pragma once

#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// The same functions with fewer products of varying quantities, each of which costs a Taylor step a
/// convolution: constant factors move out of products, like terms merge, and common factors move out of
/// sums. Brackets are never multiplied out, so no cancellation arises that the model did not have.
std::vector<NodeId> tidy(Graph& graph, std::span<const NodeId> roots);

}  // namespace lyap
