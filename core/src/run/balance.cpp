#include "run/balance.h"

#include <algorithm>
#include <utility>

#include "run/couplings.h"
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

struct Survey {
  double time = 0;
  /// The units that suit what it saw.
  std::vector<double> balanced;
};

Survey survey(const Plan& plan, const ModelValues& values, const std::vector<double>& units) {
  const bool is_adaptive = plan.recipe().integrator != Integrator::symplectic;
  const Integrator integrator = is_adaptive ? plan.recipe().integrator : Integrator::runge_kutta;
  Pilot pilot(plan, values, integrator, units);
  const Propagator& orbit = pilot.propagator();
  const double first_step = orbit.proposal();
  Couplings couplings(plan, values.parameters);
  const double attempts =
      std::clamp<double>(kPilotCycles / plan.step_cycles(integrator), 2 * kAttemptsPerSample, kPilotAttempts);
  for (int attempt = 0; attempt < attempts; ++attempt) {
    if (attempt % kAttemptsPerSample == 0) couplings.sample(orbit);
    if (!pilot.attempt(kLargestPilotShare * plan.end_time())) break;
  }
  const double time = orbit.time().high;
  return {time, couplings.balance(units, 1 / std::max(time, kFirstStepsPerTimeScale * first_step))};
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
    std::vector<double> candidate = std::move(best.balanced);
    if (candidate == units) break;
    Survey trial = survey(plan, values, candidate);
    if (trial.time < kLeastGain * best.time && imbalance(units, candidate) <= kLargestImbalance) break;
    units = std::move(candidate);
    best = std::move(trial);
  }
  return units;
}

}  // namespace lyap
