#pragma once

#include <optional>

#include "graph/graph.h"

namespace lyap {

/// A simpler expression for one operation, where a local rule gives one.
std::optional<Expr> simplify(Op op, Expr a, Expr b, Expr c);

}  // namespace lyap
