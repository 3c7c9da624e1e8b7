#include "graph/graph.h"

#include <gtest/gtest.h>

#include <cmath>

#include "graph/derivative.h"
#include "graph/evaluate.h"
#include "graph/jacobian.h"
#include "lyap/core/error.h"
#include "system/tidy.h"

namespace lyap {
namespace {

double value_of(Expr expression, const std::vector<double>& variables) {
  return evaluate(*expression.graph, {&expression.id, 1}, {variables, {}, 0}).front();
}

/// A difference quotient of fourth order.
double slope_of(Expr expression, std::vector<double> at, std::size_t variable) {
  constexpr double kStep = 1e-3;
  const double middle = at[variable];
  const auto change = [&](double steps) {
    at[variable] = middle + steps * kStep;
    const double above = value_of(expression, at);
    at[variable] = middle - steps * kStep;
    return above - value_of(expression, at);
  };
  return (8 * change(1) - change(2)) / (12 * kStep);
}

TEST(Graph, SharesEqualSubexpressions) {
  Graph graph;
  const Expr x = graph.variable(0);
  const Expr y = graph.variable(1);
  const Expr first = call(Op::sin, x * y + 1.0);
  const std::size_t size = graph.size();
  EXPECT_EQ(call(Op::sin, 1.0 + y * x), first);
  EXPECT_EQ(graph.size(), size);
  EXPECT_NE(x - y, y - x);
}

TEST(Graph, FoldsConstantsAndIdentities) {
  Graph graph;
  const Expr x = graph.variable(0);
  EXPECT_TRUE((graph.constant(2) * 3.0 + 1.0).is(7));
  EXPECT_EQ(-(-(1.0 * x + 0.0)), x);
  EXPECT_EQ(value_of(call(Op::pow, x, graph.constant(3)), {-2}), -8);
}

TEST(Graph, RefusesToOutgrowItsCapacity) {
  Graph graph(100);
  const auto grow = [&] {
    for (std::size_t i = 0; i < 101; ++i) graph.variable(i);
  };
  EXPECT_THROW(grow(), LimitError);
}

TEST(Derivative, OfEveryFunctionMatchesADifferenceQuotient) {
  for (auto op = Op::add; op <= Op::erfc; op = static_cast<Op>(static_cast<int>(op) + 1)) {
    Graph graph;
    const Expr x = graph.variable(0);
    const Expr y = graph.variable(1);
    const Expr function = graph.make(op, x * y + (op == Op::acosh ? 2.0 : 0.1), y + x * x);
    const std::vector<double> at{0.6, 0.7};
    const std::vector<Expr> reverse = gradient(function, 2);
    for (std::size_t i = 0; i < 2; ++i) {
      const double right = slope_of(function, at, i);
      EXPECT_NEAR(value_of(derivative(function, graph.variable(i)), at), right, 1e-9) << static_cast<int>(op);
      EXPECT_NEAR(value_of(reverse[i], at), right, 1e-9) << static_cast<int>(op);
    }
  }
}

TEST(Jacobian, HoldsOnlyTheEntriesThatCanDifferFromZero) {
  Graph graph;
  const Expr x = graph.variable(0);
  const Expr y = graph.variable(1);
  const Expr z = graph.variable(2);
  const std::vector<NodeId> rows{(x * z).id, graph.constant(4).id, call(Op::exp, 2.0 * y).id};
  const SparseJacobian jacobian = sparse_jacobian(graph, rows);
  EXPECT_EQ(jacobian.row_starts, (std::vector<std::uint32_t>{0, 2, 2, 3}));
  EXPECT_EQ(jacobian.columns, (std::vector<std::uint32_t>{0, 2, 1}));
  const std::vector<double> at{3, 0, 5};
  EXPECT_EQ(evaluate(graph, jacobian.entries, {at, {}, 0}), (std::vector<double>{5, 3, 2}));
}

TEST(Jacobian, IgnoresANaNInTheBranchNotTaken) {
  Graph graph;
  const Expr x = graph.variable(0);
  const Expr function = select(call(Op::positive, x), call(Op::sqrt, x), 3.0 * x);
  const SparseJacobian jacobian = sparse_jacobian(graph, {&function.id, 1});
  EXPECT_EQ(value_of(graph.at(jacobian.entries.at(0)), {-1}), 3);
  EXPECT_EQ(value_of(derivative(function, x), {-1}), 3);
}

TEST(Tidy, KeepsTheValueWithFewerProducts) {
  Graph graph;
  const Expr x = graph.variable(0);
  const Expr y = graph.variable(1);
  const Expr z = graph.variable(2);
  const Expr function = (2.0 * x) * y - x * z + (3.0 * y) * x;
  const NodeId tidied = tidy(graph, {&function.id, 1}).front();
  EXPECT_EQ(value_of(graph.at(tidied), {2, 3, 7}), 16);
  int products = 0;
  for (const NodeId id : graph.reachable({&tidied, 1})) {
    const Node& node = graph[id];
    products += node.op == Op::mul && graph[node.operands[0]].varies() && graph[node.operands[1]].varies();
  }
  EXPECT_EQ(products, 1);
}

}  // namespace
}  // namespace lyap
