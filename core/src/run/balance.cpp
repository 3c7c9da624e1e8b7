#include "run/balance.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "run/first_step.h"
#include "run/pilot.h"

namespace lyap {
namespace {

constexpr double kPilotAttempts = 256;
/// A pilot cannot be interrupted, so a large model gets fewer attempts.
constexpr double kPilotCycles = 2e7;
constexpr int kAttemptsPerSample = 4;
constexpr double kLargestPilotShare = 0.25;
/// In poor units a pilot sees little of the orbit, so the next one may find better.
constexpr int kMostRounds = 4;
constexpr double kLeastGain = 1.1;
/// An error in the frame is magnified by the imbalance, so past this one it is removed even at a cost.
constexpr double kLargestImbalance = 32;
/// A unit is halved or doubled when that lowers ‖D⁻¹JD‖² by this share of its mean row. A coupling that
/// acts one way thus stays large enough for error control to see.
constexpr double kLeastDrop = 0.2;

struct Survey {
  double time = 0;
  /// Of each of the Jacobian's entries, over the steps.
  std::vector<double> mean_squares;
  /// What the norm counts besides, so that it has a floor.
  double slowest_rate = 0;
};

Survey survey(const Plan& plan, const ModelValues& values, std::span<const double> units) {
  const bool is_adaptive = plan.recipe().integrator != Integrator::symplectic;
  const Integrator integrator = is_adaptive ? plan.recipe().integrator : Integrator::runge_kutta;
  Pilot pilot(plan, values, integrator, units);
  const Propagator& orbit = pilot.propagator();
  const double first_step = orbit.proposal();
  Evaluator linearised(plan.field().linearised);
  std::vector<double> parameters = values.parameters;
  std::vector<double> state(units.size());
  Survey found{.mean_squares = std::vector<double>(plan.system().jacobian.entries.size())};
  double samples = 0;
  const auto sample = [&] {
    parameters.resize(plan.system().first_mode);
    std::ranges::copy(orbit.modes(), std::back_inserter(parameters));
    linearised.set_parameters(parameters);
    orbit.read_state(state);
    const auto entries = linearised(orbit.time().high, state.data()).subspan(state.size());
    ++samples;
    for (std::size_t e = 0; e < found.mean_squares.size(); ++e)
      found.mean_squares[e] += (entries[e] * entries[e] - found.mean_squares[e]) / samples;
  };
  const double attempts =
      std::clamp<double>(kPilotCycles / plan.step_cycles(integrator), 2 * kAttemptsPerSample, kPilotAttempts);
  for (int attempt = 0; attempt < attempts; ++attempt) {
    if (attempt % kAttemptsPerSample == 0) sample();
    if (!pilot.attempt(kLargestPilotShare * plan.end_time())) break;
  }
  found.time = orbit.time().high;
  found.slowest_rate = 1 / std::max(found.time, kFirstStepsPerTimeScale * first_step);
  return found;
}

/// ‖D⁻¹JD‖², and the parts of it off the diagonal in the row and the column of one variable.
struct Norms {
  double whole = 0;
  double row = 0;
  double column = 0;
};

Norms norms_of(const SparseJacobian& pattern, const Survey& found, std::span<const double> units,
               std::size_t variable) {
  Norms norms{.whole = found.slowest_rate * found.slowest_rate};
  for (std::size_t i = 0; i < units.size(); ++i) {
    for (std::size_t e = pattern.row_starts[i]; e < pattern.row_starts[i + 1]; ++e) {
      const std::size_t j = pattern.columns[e];
      const double ratio = units[j] / units[i];
      const double square = found.mean_squares[e] * ratio * ratio;
      norms.whole += square;
      if (i != j && i == variable) norms.row += square;
      if (i != j && j == variable) norms.column += square;
    }
  }
  return norms;
}

/// Osborne's iteration. Each change lowers the norm by a fixed share towards its floor, so it ends.
std::vector<double> balance(const SparseJacobian& pattern, const Survey& found, std::vector<double> units) {
  for (bool has_changed = true; has_changed;) {
    has_changed = false;
    for (std::size_t i = 0; i < units.size(); ++i) {
      const auto [whole, row, column] = norms_of(pattern, found, units, i);
      const double drop = 0.75 * std::max(row, column) - 3 * std::min(row, column);
      if (!(drop * static_cast<double>(units.size()) > kLeastDrop * whole)) continue;
      units[i] *= row > column ? 2 : 0.5;
      has_changed = true;
    }
  }
  return units;
}

double imbalance(std::span<const double> units, std::vector<double> better) {
  for (std::size_t i = 0; i < units.size(); ++i) better[i] /= units[i];
  const auto [least, most] = std::ranges::minmax(better);
  return most / least;
}

}  // namespace

std::vector<double> balanced_units(const Plan& plan, const ModelValues& values) {
  std::vector<double> units(plan.shape().dimension, 1);
  if (plan.recipe().method == Method::standard) return units;
  Survey best = survey(plan, values, units);
  for (int round = 0; round < kMostRounds; ++round) {
    std::vector<double> candidate = balance(plan.system().jacobian, best, units);
    if (candidate == units) break;
    Survey trial = survey(plan, values, candidate);
    if (trial.time < kLeastGain * best.time && imbalance(units, candidate) <= kLargestImbalance) break;
    units = std::move(candidate);
    best = std::move(trial);
  }
  return units;
}

}  // namespace lyap
