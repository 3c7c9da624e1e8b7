#include "graph/substitute.h"

namespace lyap {

std::vector<Expr> Substitution::apply(std::span<const Expr> variables, Expr time) const {
  Graph& target = *time.graph;
  std::vector<NodeId> copies(nodes_.empty() ? 0 : nodes_.back() + 1);
  const auto copy_of = [&](NodeId id) { return target.at(copies[id]); };
  for (const NodeId id : nodes_) {
    const Node node = (*source_)[id];
    if (node.op == Op::variable) {
      copies[id] = variables[node.index].id;
    } else {
      copies[id] = (node.op == Op::time ? time : copy_node(*source_, node, target, copy_of)).id;
    }
  }
  std::vector<Expr> result;
  for (const NodeId root : roots_) result.push_back(copy_of(root));
  return result;
}

}  // namespace lyap
