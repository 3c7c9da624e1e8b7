#include "system/tidy.h"

#include <algorithm>
#include <map>
#include <ranges>

#include "graph/substitute.h"

namespace lyap {
namespace {

/// Larger models never get the Taylor method, and longer sums are left as they are.
constexpr std::size_t kLargestGraph = 20'000;
constexpr std::size_t kLongestFactoredSum = 64;

/// A constant `factor` times a `core` that varies, or is 1.
struct Term {
  Expr factor;
  Expr core;

  [[nodiscard]] Expr whole() const { return factor * core; }
};

class Tidier {
 public:
  Tidier(Graph& graph, std::span<const NodeId> roots)
      : graph_(graph), one_(graph.constant(1)), uses_(graph.size()), terms_(graph.size()) {
    const std::vector<NodeId> nodes = graph.reachable(roots);
    std::vector<NodeId> user(graph.size());
    for (const NodeId root : roots) uses_[root] += 2;
    for (const NodeId id : nodes) {
      for (const NodeId operand : graph[id].inputs()) {
        ++uses_[operand];
        user[operand] = id;
      }
    }
    for (const NodeId id : nodes) {
      if (!is_inner_sum(id) || !is_sum(user[id])) terms_[id] = term_for(id);
    }
  }

  [[nodiscard]] Expr whole(NodeId id) const { return terms_[id].whole(); }

 private:
  [[nodiscard]] bool is_sum(NodeId id) const {
    const Node& node = graph_[id];
    return node.varies() && (node.op == Op::add || node.op == Op::sub);
  }
  [[nodiscard]] bool is_inner_sum(NodeId id) const { return is_sum(id) && uses_[id] == 1; }

  [[nodiscard]] Term unsigned_term(Expr factor, Expr core) const {
    return core.node().op == Op::neg ? Term{-factor, -core} : Term{factor, core};
  }

  Term term_for(NodeId id) {
    const Node node = graph_[id];
    if (!node.varies()) return {graph_.at(id), one_};
    if (is_sum(id)) return sum_of(terms_of_sum(id));
    const Term a = terms_[node.operands[0]];
    const Term b = terms_[node.operands[1]];
    if (node.op == Op::neg) return {-a.factor, a.core};
    if (node.op == Op::mul) return {a.factor * b.factor, a.core * b.core};
    if (node.op == Op::div) return {a.factor / b.factor, a.core / b.core};
    const auto copy_of = [&](NodeId operand) { return whole(operand); };
    if (node.op == Op::pow && graph_[node.operands[1]].varies()) {
      return {one_, call(Op::exp, b.whole() * call(Op::log, a.whole()))};
    }
    return unsigned_term(one_, copy_node(graph_, node, graph_, copy_of));
  }

  std::vector<Term> terms_of_sum(NodeId sum) {
    std::vector<Term> terms;
    std::map<NodeId, std::size_t> place_of_core;
    std::vector<std::pair<NodeId, bool>> pending{{sum, false}};
    while (!pending.empty()) {
      const auto [id, is_negated] = pending.back();
      pending.pop_back();
      if (id == sum || is_inner_sum(id)) {
        pending.emplace_back(graph_[id].operands[1], is_negated != (graph_[id].op == Op::sub));
        pending.emplace_back(graph_[id].operands[0], is_negated);
        continue;
      }
      const Term term{is_negated ? -terms_[id].factor : terms_[id].factor, terms_[id].core};
      const auto [place, is_new] = place_of_core.try_emplace(term.core.id, terms.size());
      if (is_new) {
        terms.push_back(term);
      } else {
        terms[place->second].factor = terms[place->second].factor + term.factor;
      }
    }
    return terms;
  }

  /// Moves the commonest factor out of the products that share it. Squares stay: they cost half as much.
  bool factor_once(std::vector<Term>& terms) {
    const auto is_product = [](const Term& term) {
      return term.core.node().op == Op::mul && term.core.operand(0) != term.core.operand(1);
    };
    std::map<NodeId, int> counts;
    for (const Term& term : terms | std::views::filter(is_product)) {
      for (const int side : {0, 1}) ++counts[term.core.operand(side).id];
    }
    const auto commonest =
        std::ranges::max_element(counts, {}, [](const auto& count) { return count.second; });
    if (commonest == counts.end() || commonest->second < 2) return false;
    const Expr common = graph_.at(commonest->first);
    std::vector<Term> inside;
    std::erase_if(terms, [&](const Term& term) {
      if (!is_product(term) || (term.core.operand(0) != common && term.core.operand(1) != common))
        return false;
      inside.push_back({term.factor, term.core.operand(term.core.operand(0) == common ? 1 : 0)});
      return true;
    });
    const Term bracket = sum_of(std::move(inside));
    terms.push_back({bracket.factor, common * bracket.core});
    return true;
  }

  Term sum_of(std::vector<Term> terms) {
    while (terms.size() <= kLongestFactoredSum && factor_once(terms)) {
    }
    if (terms.size() == 1) return terms.front();
    // What was made last is ready last, so it is added last.
    std::ranges::stable_sort(terms, {},
                             [&](const Term& term) { return term.core == one_ ? 0 : term.core.id + 1; });
    Expr sum = graph_.constant(0);
    for (const Term& term : terms) sum = sum + term.whole();
    return sum.node().varies() ? unsigned_term(one_, sum) : Term{sum, one_};
  }

  Graph& graph_;
  Expr one_;
  std::vector<std::uint32_t> uses_;
  std::vector<Term> terms_;
};

}  // namespace

std::vector<NodeId> tidy(Graph& graph, std::span<const NodeId> roots) {
  if (graph.size() > kLargestGraph) return {roots.begin(), roots.end()};
  const Tidier tidier(graph, roots);
  std::vector<NodeId> result;
  for (const NodeId root : roots) result.push_back(tidier.whole(root).id);
  return result;
}

}  // namespace lyap
