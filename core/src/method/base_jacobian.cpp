#include "method/base_jacobian.h"

#include <map>

#include "graph/substitute.h"

namespace lyap {

BaseJacobian::BaseJacobian(const ChartInput& input) : input_(input) {
  const System& system = input.system;
  const RowAlgebra& algebra = input.algebra;
  const auto at_state = [&](const std::vector<NodeId>& roots) {
    return Substitution(system.graph, roots).apply(input.state(), algebra.graph().time());
  };
  for (const Expr rate : at_state(system.rates))
    state_rates_.rows.push_back(select(algebra.unit(0), algebra.spread(rate), algebra.spread(0)));
  if (system.volume_rate) state_rates_.volume_rate = at_state({*system.volume_rate}).front();
  entries_ = at_state(system.jacobian.entries);
  const std::size_t n = system.dimension;
  for (std::size_t i = 0; i < n; ++i)
    base_rows_.push_back(combination(input.base.subspan(i * n, n), algebra.identity(n)));
}

Row BaseJacobian::share_of_entry(std::size_t i, std::size_t j, std::size_t count,
                                 const TermAt& term_at) const {
  const RowAlgebra& algebra = input_.algebra;
  Row share = algebra.spread(0);
  for (std::size_t term = 0; term < count; ++term) {
    const auto factors = [&](const Row& row, std::size_t Term::* index) {
      return algebra.shuffle(row, row, [&](std::size_t p) { return term_at(term, p).*index + 1; });
    };
    const Row weights = algebra.constant([&](std::size_t p) { return term_at(term, p).weight; });
    share = share + factors(base_rows_[i], &Term::row) * (weights * factors(base_rows_[j], &Term::column));
  }
  return i == j ? share : (input_.units[j] * (1.0 / input_.units[i])) * share;
}

Row BaseJacobian::sums(std::size_t count, const TermAt& term_at) const {
  const SparseJacobian& pattern = input_.system.jacobian;
  const RowAlgebra& algebra = input_.algebra;
  Row sum = algebra.spread(0);
  std::map<NodeId, Row> varying;
  for (std::size_t i = 0; i < base_rows_.size(); ++i) {
    for (std::size_t e = pattern.row_starts[i]; e < pattern.row_starts[i + 1]; ++e) {
      const Row share = share_of_entry(i, pattern.columns[e], count, term_at);
      if (entries_[e].node().varies()) {
        Row& shares = varying.try_emplace(entries_[e].id, algebra.spread(0)).first->second;
        shares = shares + share;
      } else {
        sum = sum + entries_[e] * share;
      }
    }
  }
  for (const auto& [entry, shares] : varying) sum = sum + algebra.graph().at(entry) * shares;
  return sum;
}

}  // namespace lyap
