#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "statistics/report.h"

namespace lyap::statistics {
namespace {

/// A mismatch below this share of the exponents' total size changes no digit that statistics leaves standing.
constexpr double kSumShare = 1e-4;
constexpr double kLargestEnergyDrift = 1e-3;

std::string step_advice(const Evidence& evidence) {
  if (const auto step = evidence.settings.step) {
    return fmt::format("Shorten the step from {:g}, or leave it out.", *step);
  }
  return fmt::format("Tighten --tol from {:g}.", evidence.traits.tolerance);
}

std::string accuracy_advice(const Evidence& evidence) {
  const Settings& settings = evidence.settings;
  if (settings.interval) {
    return fmt::format("Shorten --interval from {:g}, or leave it out.", *settings.interval);
  }
  if (evidence.traits.is_map) {
    return "One iteration contracts by more than double precision can follow: use --count to leave out the "
           "last exponents.";
  }
  if (settings.beta && !settings.step) {
    return fmt::format("Leave out --beta, or tighten --tol from {:g}.", evidence.traits.tolerance);
  }
  return step_advice(evidence);
}

bool passes(Result& result, const char* name, double value, double expected, double bound) {
  const bool passed = value == expected || std::abs(value - expected) <= bound;
  result.checks.push_back({name, value, expected, bound, passed});
  result.errors_reliable = result.errors_reliable && passed;
  return passed;
}

bool has_whole_spectrum(const Evidence& evidence) {
  return evidence.traits.reported == evidence.traits.dimension && evidence.record.unresolved() == 0;
}

void check_sum(const Evidence& evidence, Result& result) {
  if (!result.mean_divergence || !has_whole_spectrum(evidence)) {
    return;
  }
  double sum = 0;
  double size = 0;
  for (const double exponent : result.exponents) {
    sum += exponent;
    size += std::isfinite(exponent) ? std::abs(exponent) : 0;
  }
  const double per_step = std::clamp(100 * evidence.traits.tolerance, 1e-9, 1e-5);
  const double bound = kSumShare * size + per_step * evidence.record.steps() / evidence.time;
  const double divergence = *result.mean_divergence;
  if (!passes(result, "sum", sum, divergence, bound)) {
    result.warnings.push_back(
        {"SUM_MISMATCH", fmt::format("The exponents sum to {:.6g}, but volumes change at the rate {:.6g}, so "
                                     "at least the last exponent is wrong. {}",
                                     sum, divergence, accuracy_advice(evidence))});
  }
  if (sum != divergence) {
    result.standard_errors.back() = std::max(result.standard_errors.back(), std::abs(sum - divergence));
  }
}

void check_zero(const Evidence& evidence, Result& result) {
  if (!evidence.verdict.zero_is_due) {
    return;
  }
  const Exponent nearest = std::ranges::min(evidence.spectrum.exponents, {}, [](const Exponent& exponent) {
    const bool has_sign = exponent.sign == Sign::positive || exponent.sign == Sign::negative;
    return std::pair(has_sign, std::abs(exponent.settled));
  });
  const double bound = std::isfinite(nearest.settled) ? nearest.zero_band : 0;
  if (!passes(result, "zero_exponent", nearest.settled, 0, bound)) {
    result.warnings.push_back(
        {"ZERO_EXPONENT_MISSING",
         fmt::format(
             "A flow that keeps moving with no forcing has a zero exponent, but the nearest is {:.3g}. {}",
             nearest.settled,
             evidence.settings.basis == Basis::identity && !has_whole_spectrum(evidence)
                 ? "Use --basis random."
                 : accuracy_advice(evidence))});
  }
}

void warn_of_split(const Evidence& evidence, Result& result) {
  if (evidence.spectrum.split > 0) {
    result.warnings.push_back(
        {"SPLIT_ZERO",
         fmt::format("The exponent {:.2g} may be a zero that the integrator's error has moved. If so, more "
                     "accurate steps will shrink it. {}",
                     evidence.spectrum.split, step_advice(evidence))});
  }
}

void check_pairing(const Evidence& evidence, Result& result) {
  const auto& exponents = evidence.spectrum.exponents;
  const std::size_t dimension = evidence.traits.dimension;
  if (!evidence.traits.is_hamiltonian || evidence.traits.has_resets || 2 * exponents.size() <= dimension ||
      evidence.record.blocks() < kFewestToJudge) {
    return;
  }
  double worst = 0;
  double its_bound = 0;
  for (std::size_t index = dimension - exponents.size(); index < dimension / 2; ++index) {
    const Exponent& upper = exponents[index];
    const Exponent& lower = exponents[dimension - 1 - index];
    if (!lower.resolved || !std::isfinite(lower.value)) {
      continue;
    }
    const JointTrend pair =
        fit_sum(evidence.record, evidence.spectrum, std::array{upper.vector, lower.vector});
    // The start of the run adds an offset to the sum, which its later trend does not have.
    const double sum = upper.value + lower.value;
    const double bound =
        pair.zero_band + std::abs(sum - pair.trend.slope()) + kSumShare * std::abs(upper.value);
    if (std::abs(sum) * its_bound >= std::abs(worst) * bound) {
      worst = sum;
      its_bound = bound;
    }
  }
  if (its_bound > 0 && !passes(result, "pairing", worst, 0, its_bound)) {
    result.warnings.push_back(
        {"PAIRING_BROKEN",
         fmt::format("A Hamiltonian's exponents come in pairs ±λ, but one pair sums to {:.3g}. {}", worst,
                     accuracy_advice(evidence))});
  }
}

void check_energy(const Evidence& evidence, Result& result) {
  const auto drift = evidence.record.energy_drift();
  if (!drift || evidence.traits.has_resets ||
      passes(result, "energy_drift", *drift, 0, kLargestEnergyDrift)) {
    return;
  }
  const bool is_symplectic = evidence.settings.integrator == Integrator::symplectic;
  result.warnings.push_back(
      {"ENERGY_DRIFT",
       fmt::format(
           "The energy changed by {:.2g}% of its size, so the exponents belong to other energies too. {}",
           100 * *drift,
           is_symplectic ? "Shorten the step, or tighten --tol."
                         : "Tighten --tol, or use --integrator symplectic.")});
}

}  // namespace

void run_checks(const Evidence& evidence, Result& result) {
  check_sum(evidence, result);
  check_zero(evidence, result);
  warn_of_split(evidence, result);
  check_pairing(evidence, result);
  check_energy(evidence, result);
}

}  // namespace lyap::statistics
