#pragma once

#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// Writes expressions of one graph into another, with new values for the variables and the time.
class Substitution {
 public:
  Substitution(const Graph& source, std::vector<NodeId> roots)
      : source_(&source), roots_(std::move(roots)), nodes_(source.reachable(roots_)) {}

  /// The roots, in `time`'s graph. Parameters keep their indices.
  [[nodiscard]] std::vector<Expr> apply(std::span<const Expr> variables, Expr time) const;

 private:
  const Graph* source_;
  std::vector<NodeId> roots_;
  std::vector<NodeId> nodes_;
};

/// The same leaf or operation in `target`. `copy_of` gives each operand there.
template <class CopyOf>
Expr copy_node(const Graph& source, const Node& node, Graph& target, const CopyOf& copy_of) {
  switch (node.op) {
    case Op::constant: return target.constant(node.value);
    case Op::variable: return target.variable(node.index);
    case Op::parameter: return target.parameter(node.index);
    case Op::time: return target.time();
    case Op::lane_constant: return target.lane_constant(source.lanes(node));
    default: break;
  }
  std::array<Expr, 3> operands;
  for (int i = 0; i < arity(node.op); ++i) operands.at(i) = copy_of(node.operands.at(i));
  return target.make(node.op, operands[0], operands[1], operands[2], node.index);
}

}  // namespace lyap
