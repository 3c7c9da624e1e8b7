#include "statistics/report.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "statistics/derived.h"

namespace lyap::statistics {
namespace {

void distrust(Result& result, const char* code, std::string message) {
  result.errors_reliable = false;
  result.warnings.push_back({code, std::move(message)});
}

void warn_of_transient(const Evidence& evidence, Result& result) {
  const Record& record = evidence.record;
  const Spectrum& spectrum = evidence.spectrum;
  const double settled_at = record.times()[spectrum.settled_row];
  if (spectrum.passed_singular_point) {
    distrust(
        result, "SINGULAR_POINT",
        fmt::format("An exponent is −∞ only because the orbit met a point with a singular Jacobian before "
                    "t = {:.3g}. Start elsewhere, or set --transient past that time.",
                    settled_at));
  }
  if (evidence.verdict.finding == Finding::chaos_ended) {
    distrust(
        result, "TRANSIENT_CHAOS",
        fmt::format("The orbit ceased to be chaotic just before the end. Set --transient to {:.3g} to see "
                    "what follows.",
                    record.end_time()));
  } else if (spectrum.has_transient) {
    const bool was_chaotic =
        spectrum.count(Sign::positive) == 0 && record.growth(0).until(spectrum.settled_row).gain() > 20;
    distrust(result, was_chaotic ? "TRANSIENT_CHAOS" : "TRANSIENT",
             fmt::format(
                 "The orbit {} until about t = {:.3g}, and the exponents mix that with what follows, where "
                 "the largest is {:.3g}. Set --transient to {:.2g} or more.",
                 was_chaotic ? "was chaotic" : "was still settling", settled_at,
                 std::ranges::max(spectrum.exponents, {}, &Exponent::settled).settled, 2 * settled_at));
  }
}

void warn_of_finding(const Evidence& evidence, Result& result) {
  switch (evidence.verdict.finding) {
    case Finding::too_short:
      if (!evidence.spectrum.has_long_memory) {
        distrust(result, "TOO_SHORT",
                 "These are finite-time exponents: the run is too short to say what they tend to. Lengthen "
                 "--time, or leave it out.");
      }
      break;
    case Finding::forcing_not_covered:
      distrust(
          result, "TOO_SHORT",
          fmt::format("These are finite-time exponents: the forcing has a period of {:.3g}. Set --time to "
                      "many times that.",
                      evidence.traits.drive.period));
      break;
    case Finding::still_settling:
      if (!evidence.spectrum.has_transient) {
        distrust(
            result, "TRANSIENT",
            "The orbit was still speeding up or slowing down at the end. Lengthen --transient or --time.");
      }
      break;
    case Finding::escaping:
      distrust(result, "ORBIT_ESCAPING",
               "The orbit's speed grows exponentially: it is running off to infinity, or still leaving an "
               "equilibrium. Check the model and --init, or lengthen --transient.");
      break;
    case Finding::unstable_point:
    case Finding::unstable_cycle:
      result.warnings.push_back(
          {"UNSTABLE_ORBIT",
           fmt::format(
               "These exponents belong to an unstable fixed point or cycle, which nearby orbits leave. "
               "For those of an attractor, move --init off it.{}",
               evidence.verdict.finding == Finding::unstable_cycle && !evidence.traits.is_map
                   ? " If the cycle should be stable, tighten --tol."
                   : "")});
      break;
    case Finding::landed_on_unstable_point:
      result.warnings.push_back(
          {"UNSTABLE_ORBIT",
           "The orbit landed exactly on an unstable fixed point, and the exponents are that point's. Change "
           "--init; if the map's slope is a power of 2, which shifts out a digit each time, change it "
           "slightly."});
      break;
    default: break;
  }
}

void warn_of_spectrum(const Evidence& evidence, Result& result) {
  if (evidence.spectrum.has_long_memory) {
    distrust(
        result, "LONG_CORRELATIONS",
        fmt::format("The rate of growth changes over times comparable with the run, as when an orbit {}, so "
                    "the errors are too small. Lengthen --time, or compare orbits with --trajectories.",
                    evidence.spectrum.is_conservative ? "sticks near regular islands" : "is intermittent"));
  }
  if (const std::size_t count = evidence.record.unresolved(); count > 0) {
    const bool is_inferred = count == 1 && evidence.traits.reported == evidence.traits.dimension;
    result.warnings.push_back(
        {"UNRESOLVED_EXPONENT",
         fmt::format(
             "The stiff integrator's steps are too long to follow the last {0}. {1} Leave {2} out with "
             "--count, or use --integrator rk.",
             count == 1 ? "exponent" : fmt::format("{} exponents", count),
             is_inferred ? "It is inferred from the mean divergence, and has no error bar or check."
                         : "What is shown is a rough estimate from the Jacobian.",
             count == 1 ? "it" : "them")});
  }
}

void add_derived(const Evidence& evidence, Result& result) {
  const Spectrum& spectrum = evidence.spectrum;
  const Finding finding = evidence.verdict.finding;
  const bool is_regular = finding == Finding::too_few_exponents || finding == Finding::irregular_forcing;
  if ((result.regime == Regime::undecided && !is_regular) || spectrum.has_transient ||
      spectrum.passed_singular_point) {
    return;
  }
  const bool is_chaotic = result.regime == Regime::chaotic || result.regime == Regime::hyperchaotic;
  std::vector<double> exponents;
  exponents.reserve(spectrum.exponents.size());
  for (const Exponent& exponent : spectrum.exponents) {
    const bool has_sign = exponent.sign == Sign::positive || exponent.sign == Sign::negative ||
                          (exponent.sign == Sign::faint && exponent.value < 0);
    if (exponent.resolved) {
      exponents.push_back(has_sign || (is_chaotic && exponent.sign != Sign::zero) ? exponent.value : 0);
    }
  }
  std::ranges::sort(exponents, std::greater{});
  derive_quantities(exponents, evidence.traits.dimension, result);
  if (!is_chaotic && spectrum.count(Sign::positive) > 0) {
    // The formula is for attractors.
    result.kaplan_yorke_dimension.reset();
  } else if (is_chaotic && spectrum.is_conservative && result.kaplan_yorke_dimension) {
    result.kaplan_yorke_dimension = static_cast<double>(evidence.traits.dimension);
  }
}

}  // namespace

void report(const Evidence& evidence, Result& result) {
  const auto& exponents = evidence.spectrum.exponents;
  result.exponents.resize(exponents.size());
  result.standard_errors.resize(exponents.size());
  std::ranges::transform(exponents, result.exponents.begin(), &Exponent::value);
  std::ranges::transform(exponents, result.standard_errors.begin(), &Exponent::error);
  result.regime = regime_of(evidence.verdict.finding);
  result.verdict = describe(evidence.verdict, evidence.traits, evidence.spectrum);
  if (const auto volume = evidence.record.log_volume(); volume && evidence.time > 0) {
    result.mean_divergence = *volume / evidence.time;
  }
  run_checks(evidence, result);
  warn_of_transient(evidence, result);
  warn_of_finding(evidence, result);
  warn_of_spectrum(evidence, result);
  add_derived(evidence, result);
}

}  // namespace lyap::statistics
