#include "run/first_step.h"

#include <algorithm>
#include <cmath>

#include "run/pilot.h"

namespace lyap {
namespace {

constexpr double kShareOfFastestTime = 1 / kFirstStepsPerTimeScale;
/// Where nothing moves at first, there is no scale to go by. Steps grow quickly from here.
constexpr double kBlindStep = 1e-6;

constexpr std::size_t kPilotSteps = 1000;
/// Of an adaptive step of order 8. The composition is of order 6, with a larger error constant.
constexpr double kSymplecticShare = 0.25;
/// Of a pilot's time: what half its steps gain at a blow-up, and what is then left out.
constexpr double kPileUpShare = 1e-3;
constexpr double kApproachShare = 1e-2;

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

double symplectic_step(const Plan& plan, const ModelValues& values, std::span<const double> units) {
  Pilot pilot(plan, values, Integrator::runge_kutta, units);
  std::vector<double> steps;
  std::vector<double> times;
  for (bool goes_on = true; goes_on && steps.size() < kPilotSteps;) {
    goes_on = pilot.attempt(plan.end_time());
    steps.push_back(pilot.propagator().proposal());
    times.push_back(pilot.propagator().time().high);
  }
  // Steps that pile up at a blow-up say nothing of the way there.
  if (times[times.size() / 2] > (1 - kPileUpShare) * times.back()) {
    const auto before = std::ranges::lower_bound(times, (1 - kApproachShare) * times.back()) - times.begin();
    steps.resize(std::max<std::size_t>(before, 1));
  }
  // Not the very shortest: one close encounter would slow the whole run.
  const auto chosen = steps.begin() + std::ssize(steps) / 10;
  std::ranges::nth_element(steps, chosen);
  return kSymplecticShare * *chosen;
}

double symplectic_tangent_error(const Plan& plan, double step, double fitting_step) {
  // Measured: the split of a zero pair is a tenth of an adaptive step's, and its rate grows as the step
  // cubed.
  constexpr double kShareOfTolerance = 0.01;
  if (plan.recipe().method == Method::standard) return 0;
  return kShareOfTolerance * plan.recipe().tolerance * std::pow(step / fitting_step, 8);
}

}  // namespace lyap
