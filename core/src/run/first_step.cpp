#include "run/first_step.h"

#include <algorithm>
#include <cmath>

namespace lyap {
namespace {

constexpr double kShareOfFastestTime = 0.05;
/// Where nothing moves at first, there is no scale to go by. Steps grow quickly from here.
constexpr double kBlindStep = 1e-6;

constexpr std::size_t kPilotSteps = 1000;
/// Of an adaptive step of order 8. The composition is of order 6, with a larger error constant.
constexpr double kSymplecticShare = 0.25;

/// Off the diagonal, √|J_ij J_ji| does not depend on the variables' units, and |J_ij| would.
double fastest_rate(const SparseJacobian& pattern, std::span<const double> entries) {
  double fastest = 0;
  for (std::size_t row = 0; row + 1 < pattern.row_starts.size(); ++row) {
    double sum = 0;
    for (std::size_t e = pattern.row_starts[row]; e < pattern.row_starts[row + 1]; ++e) {
      const auto first = pattern.columns.begin() + pattern.row_starts[pattern.columns[e]];
      const auto last = pattern.columns.begin() + pattern.row_starts[pattern.columns[e] + 1];
      const auto mirror = std::lower_bound(first, last, row);
      if (mirror == last || *mirror != row) continue;
      sum +=
          std::sqrt(std::fabs(entries[e])) * std::sqrt(std::fabs(entries[mirror - pattern.columns.begin()]));
    }
    fastest = std::max(fastest, sum);
  }
  return fastest;
}

}  // namespace

double first_step(const Plan& plan, const ModelValues& values) {
  const System& system = plan.system();
  if (system.is_map) return 1;
  Evaluator linearised(plan.field().linearised);
  linearised.set_parameters(plan.first_parameters(values));
  const std::span<const double> outputs = linearised(0, values.initial_state.data());
  double speed = 0;
  double size = 0;
  for (std::size_t i = 0; i < system.dimension; ++i) {
    speed += std::fabs(outputs[i]);
    size += std::fabs(values.initial_state[i]);
  }
  double rate = fastest_rate(system.jacobian, outputs.subspan(system.dimension));
  if (rate == 0 && size > 0) rate = speed / size;
  const double step = rate > 1e-250 && rate < 1e250 ? kShareOfFastestTime / rate : kBlindStep;
  return std::min(step, plan.end_time() / 64);
}

double symplectic_step(const Plan& plan, const ModelValues& values) {
  const auto pilot = plan.propagator(Integrator::runge_kutta);
  pilot->set_parameters(values.parameters);
  pilot->place({}, values.initial_state, plan.basis());
  pilot->propose(first_step(plan, values));
  std::vector<double> steps;
  std::vector<double> frame(plan.basis().size());
  Growth unused(plan.shape().columns, false);
  const double until = std::min(plan.end_time(), 1e12 * pilot->proposal());
  for (Halt halt = Halt::paused; halt == Halt::paused && steps.size() < kPilotSteps;) {
    halt = pilot->advance({until}, 1);
    steps.push_back(pilot->proposal());
    if (plan.recipe().frame.with_triangle) pilot->collect(frame, unused);
  }
  // Not the very shortest: one close encounter would slow the whole run.
  const auto chosen = steps.begin() + std::ssize(steps) / 10;
  std::ranges::nth_element(steps, chosen);
  return kSymplecticShare * *chosen;
}

}  // namespace lyap
