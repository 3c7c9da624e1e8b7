#include "integrator/yoshida.h"

#include <array>

#include "graph/substitute.h"

namespace lyap {
namespace {

constexpr double kW1 = -1.17767998417887100695;
constexpr double kW2 = 0.23557321335935813368;
constexpr double kW3 = 0.78451361047755726382;
constexpr std::array<double, kYoshidaStages> kWeights{kW3, kW2, kW1, 1 - 2 * (kW1 + kW2 + kW3),
                                                      kW1, kW2, kW3};

}  // namespace

Step yoshida_step(const Ode& ode, const StepRequest& request, const std::vector<bool>& is_momentum) {
  const Substitution rates(ode.graph, ode.rates);
  const Expr step = call(Op::min, request.proposal, request.remaining);
  std::vector<Expr> values = request.values;
  double elapsed = 0;
  const auto move = [&](bool momenta, double weight) {
    const std::vector<Expr> slopes = rates.apply(values, request.time + elapsed * step);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (is_momentum[i] == momenta) values[i] = values[i] + (weight * step) * slopes[i];
    }
    if (!momenta) elapsed += weight;
  };
  // Leapfrog steps, with the half drifts of neighbours joined.
  double previous = 0;
  for (const double weight : kWeights) {
    move(false, (previous + weight) / 2);
    move(true, weight);
    previous = weight;
  }
  move(false, previous / 2);
  return {.values = values, .taken = step, .proposal = request.proposal};
}

}  // namespace lyap
