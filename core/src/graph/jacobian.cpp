#include "graph/jacobian.h"

#include <limits>
#include <map>
#include <queue>
#include <unordered_map>
#include <utility>

#include "graph/derivative.h"

namespace lyap {
namespace {

using Gradient = std::map<std::uint32_t, Expr>;

/// Reverse mode that stops at each select and takes its gradient ready made. Going through one would
/// multiply the zero of the branch not taken by whatever NaN that branch holds.
class Differentiator {
 public:
  Differentiator(Graph& graph, std::span<const NodeId> functions)
      : graph_(graph), adjoints_(graph.size(), kUnvisited) {
    for (const NodeId id : graph.reachable(functions)) {
      if (graph[id].op == Op::select && graph[id].has_variable) add_select(graph.at(id));
    }
  }

  Gradient gradient_of(NodeId function) {
    Gradient result;
    send(function, graph_.constant(1));
    while (!pending_.empty()) {
      const NodeId id = pending_.top();
      pending_.pop();
      const Expr adjoint = graph_.at(std::exchange(adjoints_[id], kUnvisited));
      const Node node = graph_[id];
      if (node.op == Op::variable) {
        accumulate(result, node.index, adjoint);
      } else if (node.op == Op::select) {
        for (const auto& [column, entry] : selects_.at(id)) accumulate(result, column, adjoint * entry);
      } else {
        for (int i = 0; i < arity(node.op); ++i) {
          if (graph_[node.operands.at(i)].has_variable) {
            send(node.operands.at(i), adjoint * partial(graph_.at(id), i));
          }
        }
      }
    }
    return result;
  }

 private:
  static constexpr NodeId kUnvisited = std::numeric_limits<NodeId>::max();

  static void accumulate(Gradient& gradient, std::uint32_t column, Expr term) {
    const auto [place, is_new] = gradient.try_emplace(column, term);
    if (!is_new) place->second = place->second + term;
  }

  void send(NodeId id, Expr term) {
    if (term.is(0) || !graph_[id].has_variable) return;
    if (adjoints_[id] == kUnvisited) {
      pending_.push(id);
      adjoints_[id] = term.id;
    } else {
      adjoints_[id] = (graph_.at(adjoints_[id]) + term).id;
    }
  }

  void add_select(Expr choice) {
    Gradient chosen = gradient_of(choice.operand(1).id);
    Gradient other = gradient_of(choice.operand(2).id);
    const Expr zero = graph_.constant(0);
    for (const auto& [column, entry] : other) chosen.try_emplace(column, zero);
    for (auto& [column, entry] : chosen) {
      entry = select(choice.operand(0), entry, other.try_emplace(column, zero).first->second);
    }
    selects_.emplace(choice.id, std::move(chosen));
  }

  Graph& graph_;
  std::vector<NodeId> adjoints_;
  std::priority_queue<NodeId> pending_;
  std::unordered_map<NodeId, Gradient> selects_;
};

}  // namespace

bool has_more_entries(const Graph& graph, std::span<const NodeId> functions, std::size_t most) {
  std::vector<std::size_t> last_row(graph.size(), functions.size());
  std::vector<NodeId> pending;
  std::size_t entries = 0;
  for (std::size_t row = 0; row < functions.size() && entries <= most; ++row) {
    for (pending = {functions[row]}; !pending.empty();) {
      const Node& node = graph[pending.back()];
      pending.pop_back();
      entries += node.op == Op::variable ? 1 : 0;
      for (const NodeId operand : node.inputs()) {
        if (graph[operand].has_variable && std::exchange(last_row[operand], row) != row)
          pending.push_back(operand);
      }
    }
  }
  return entries > most;
}

SparseJacobian sparse_jacobian(Graph& graph, std::span<const NodeId> functions) {
  Differentiator differentiator(graph, functions);
  SparseJacobian jacobian{.row_starts = {0}};
  for (const NodeId function : functions) {
    for (const auto& [column, entry] : differentiator.gradient_of(function)) {
      if (entry.is(0)) continue;
      jacobian.columns.push_back(column);
      jacobian.entries.push_back(entry.id);
    }
    jacobian.row_starts.push_back(jacobian.columns.size());
  }
  return jacobian;
}

}  // namespace lyap
