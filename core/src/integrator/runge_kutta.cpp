#include "integrator/runge_kutta.h"

#include "graph/substitute.h"
#include "integrator/dop853.h"

namespace lyap {
namespace {

using Stages = std::vector<std::vector<Expr>>;

/// Σ weights[s] × stages[s][variable] over the first `count` stages.
Expr combine(const dop853::Weights& weights, const Stages& stages, std::size_t variable, std::size_t count) {
  Expr sum = stages.front()[variable].graph->constant(0);
  for (std::size_t s = 0; s < count; ++s) sum = sum + weights.at(s) * stages[s][variable];
  return sum;
}

/// The newest stage is added last and alone, so that the rest need not wait for it.
std::vector<Expr> advance(const std::vector<Expr>& start, Expr step, const dop853::Weights& weights,
                          const Stages& stages) {
  const std::size_t newest = stages.size() - 1;
  std::vector<Expr> values;
  for (std::size_t i = 0; i < start.size(); ++i) {
    const Expr older = start[i] + step * combine(weights, stages, i, newest);
    values.push_back(older + (step * weights.at(newest)) * stages[newest][i]);
  }
  return values;
}

}  // namespace

Step runge_kutta_step(const Ode& ode, const StepRequest& request) {
  Graph& graph = *request.time.graph;
  const Substitution rates(ode.graph, ode.rates);
  const Expr step = call(Op::min, request.proposal, request.remaining);
  Stages stages{rates.apply(request.values, request.time)};
  for (std::size_t s = 1; s < dop853::kStages; ++s) {
    stages.push_back(rates.apply(advance(request.values, step, dop853::kMatrix.at(s), stages),
                                 request.time + dop853::kNodes.at(s) * step));
  }
  std::vector<Expr> values = advance(request.values, step, dop853::kSolution, stages);

  Expr fifth = graph.constant(0);
  Expr third = fifth;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Expr weight = step * request.weight(i, values[i]);
    const Expr error5 = weight * combine(dop853::kFifthOrderError, stages, i, dop853::kStages);
    const Expr error3 = weight * combine(dop853::kThirdOrderError, stages, i, dop853::kStages);
    fifth = fifth + error5 * error5;
    third = third + error3 * error3;
  }
  const Expr blend = request.total(fifth + dop853::kBlend * third) + kSmallestScale;
  fifth = request.total(fifth);
  // NaN fails the test, and its root is tiny.
  const Expr squared_error = call(Op::abs, fifth * fifth / blend);
  const Expr is_accepted = call(Op::nonnegative, 1.0 - squared_error);
  const Expr root = dop853::kSafety * graph.make(Op::rough_root, squared_error, {}, {}, 16);
  const Expr factor = call(Op::min, call(Op::max, root, graph.constant(dop853::kSmallestFactor)),
                           graph.constant(kLargestStepGrowth));

  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = select(is_accepted, values[i], request.values[i]);
  // A step cut short by a stop says little about the next one.
  const Expr was_cut = call(Op::positive, request.proposal - request.remaining);
  return {.values = values,
          .taken = select(is_accepted, step, graph.constant(0)),
          .proposal = select(was_cut * is_accepted, request.proposal, step * factor)};
}

}  // namespace lyap
