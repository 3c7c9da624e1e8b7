#include "integrator/taylor.h"

#include "graph/polynomial.h"
#include "integrator/series.h"

namespace lyap {
namespace {

/// A step this much shorter than its proposal may come from coefficients that overflowed: it is tried again.
constexpr double kSmallestFraction = 1e-3;

/// The fraction of the proposal at which the term of one order is as large as the error allowed.
Expr allowed_fraction(const Series& series, const StepRequest& request, std::size_t order) {
  Graph& graph = *request.time.graph;
  std::array sums{graph.constant(0), graph.constant(0)};
  for (std::size_t i = 0; i < request.values.size(); ++i) {
    const Expr term = request.weight(i, {}) * series.solution(i)[order];
    sums.at(i % 2) = sums.at(i % 2) + term * term;
  }
  return graph.make(Op::rough_root, call(Op::abs, request.total(sums[0] + sums[1])), {}, {}, 2 * order);
}

}  // namespace

Step taylor_step(const Ode& ode, const StepRequest& request, std::size_t order) {
  Graph& graph = *request.time.graph;
  const Series series(ode, request.values, request.time, request.proposal, order);
  Expr fraction = graph.constant(kLargestStepGrowth);
  // The series of √(x²) would run through the kink at x = 0 on to the wrong branch.
  for (const Expr approach : series.root_approaches()) {
    fraction = call(Op::min, 1.0 / call(Op::max, -approach, graph.constant(kSmallestScale)), fraction);
  }
  // Two orders, as either may vanish by symmetry.
  fraction = call(Op::min, allowed_fraction(series, request, order - 1), fraction);
  fraction = call(Op::min, allowed_fraction(series, request, order), fraction);

  const Expr to_stop = request.remaining / request.proposal;
  const Expr is_accepted = call(Op::positive, fraction - kSmallestFraction);
  const Expr used = select(is_accepted, call(Op::min, fraction, to_stop), graph.constant(0));
  Step step;
  for (std::size_t i = 0; i < request.values.size(); ++i) {
    const std::span<const Expr> coefficients = series.solution(i);
    step.values.push_back(coefficients.front() + used * polynomial(coefficients.subspan(1), used));
  }
  step.taken = select(call(Op::nonnegative, used - to_stop), request.remaining, used * request.proposal);
  // Where the solution is a polynomial, only the stops keep the proposal from growing without end.
  const Expr ceiling = call(Op::max, request.proposal, kLargestStepGrowth * request.remaining);
  step.proposal = call(Op::min, fraction * request.proposal, ceiling);
  return step;
}

}  // namespace lyap
