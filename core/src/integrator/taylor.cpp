#include "integrator/taylor.h"

#include "graph/polynomial.h"
#include "graph/substitute.h"
#include "integrator/walls.h"

namespace lyap {
namespace {

/// A step this much shorter than its proposal may come from coefficients that overflowed: it is tried again.
constexpr double kSmallestFraction = 1e-3;
/// A sound step's defect is about the order times the error allowed.
constexpr double kDefectMargin = 10;
/// Of the rejected step. The next one may again be several times its proposal.
constexpr double kProposalAfterDefect = 0.5 / kLargestStepGrowth;

/// The squared norm of these errors, in units of the error allowed.
template <class Error>
Expr squared_error(const StepRequest& request, const Error& error_in) {
  const Expr zero = request.time.graph->constant(0);
  std::array sums{zero, zero};
  for (std::size_t i = 0; i < request.values.size(); ++i) {
    const Expr term = request.weight(i, {}) * error_in(i);
    sums.at(i % 2) = sums.at(i % 2) + term * term;
  }
  return request.total(sums[0] + sums[1]);
}

/// The fraction of the proposal at which the term of one order is as large as the error allowed.
Expr allowed_fraction(const Series& series, const StepRequest& request, std::size_t order) {
  const Expr error = squared_error(request, [&](std::size_t i) { return series.solution(i)[order]; });
  return error.graph->make(Op::rough_root, call(Op::abs, error), {}, {}, 2 * order);
}

/// What the last coefficients cannot show.
Expr fraction_clear_of_walls(const Series& series, Graph& graph, std::size_t order) {
  Expr haste = graph.constant(1 / kLargestStepGrowth);
  // The series of √(x²) would run through the kink at x = 0 on to the wrong branch.
  for (const Expr approach : series.root_approaches()) haste = call(Op::max, -approach, haste);
  return 1.0 / haste_near_walls(series, order, haste);
}

/// 1 if the field at the end of the step agrees with the slope of the series there. NaN fails.
Expr has_small_defect(const Ode& ode, const Series& series, const StepRequest& request, const Step& step,
                      Expr fraction, std::size_t order) {
  const std::vector<Expr> rates =
      Substitution(ode.graph, ode.rates).apply(step.values, request.time + step.taken);
  const Expr defect = squared_error(request, [&](std::size_t i) {
    std::vector<Expr> slopes;
    for (std::size_t k = 1; k <= order; ++k) slopes.push_back(static_cast<double>(k) * series.solution(i)[k]);
    return fraction * (request.proposal * rates[i] - polynomial(slopes, fraction));
  });
  const double bound = kDefectMargin * static_cast<double>(order);
  return call(Op::positive, bound * bound - defect);
}

}  // namespace

Step taylor_step(const Ode& ode, const StepRequest& request, std::size_t order, bool checks_defect) {
  Graph& graph = *request.time.graph;
  const Expr zero = graph.constant(0);
  const Series series(ode, request.values, request.time, request.proposal, order);
  Expr fraction = fraction_clear_of_walls(series, graph, order);
  // Two orders, as either may vanish by symmetry.
  fraction = call(Op::min, allowed_fraction(series, request, order - 1), fraction);
  fraction = call(Op::min, allowed_fraction(series, request, order), fraction);

  const Expr to_stop = request.remaining / request.proposal;
  const Expr is_accepted = call(Op::positive, fraction - kSmallestFraction);
  const Expr used = select(is_accepted, call(Op::min, fraction, to_stop), zero);
  Step step;
  for (std::size_t i = 0; i < request.values.size(); ++i) {
    const std::span<const Expr> coefficients = series.solution(i);
    step.values.push_back(coefficients.front() + used * polynomial(coefficients.subspan(1), used));
  }
  step.taken = select(call(Op::nonnegative, used - to_stop), request.remaining, used * request.proposal);
  // Where the solution is a polynomial, only the stops keep the proposal from growing without end.
  const Expr ceiling = call(Op::max, request.proposal, kLargestStepGrowth * request.remaining);
  step.proposal = call(Op::min, fraction * request.proposal, ceiling);
  if (!checks_defect) return step;

  const Expr is_sound = has_small_defect(ode, series, request, step, used, order);
  for (std::size_t i = 0; i < step.values.size(); ++i)
    step.values[i] = select(is_sound, step.values[i], request.values[i]);
  const Expr tried = select(is_accepted, step.taken, kSmallestFraction * request.proposal);
  step.proposal = select(is_sound, step.proposal, kProposalAfterDefect * tried);
  step.taken = select(is_sound, step.taken, zero);
  return step;
}

}  // namespace lyap
