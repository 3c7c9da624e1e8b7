#include "statistics/stopping.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lyap::statistics {
namespace {

/// What turns steps into nominal seconds.
constexpr double kOperationsPerSecond = 2.5e9;
constexpr double kOperationsAroundStep = 50;
constexpr double kDefaultSeconds = 20;
constexpr double kExplicitSeconds = 300;
/// Spent on a goal that seems out of reach, in case it only seems so.
constexpr double kSecondsToGiveUp = 5;
/// Bounds a run whose steps lengthen without end, and so cost nothing.
constexpr std::uint32_t kMostAssessments = 160;

/// The default precision, relative to the exponents. It eases in proportion to the effort past a second.
constexpr double kChaoticPrecision = 1e-3;
/// Errors fall like 1/t on a regular orbit, so one more digit is cheap.
constexpr double kRegularPrecision = 1e-4;
/// Chaos too weak to show within this many steps is taken for a torus.
constexpr double kStepsForTorus = 2e5;

bool is_chaotic(const Evidence& evidence) {
  return evidence.spectrum.count(Sign::positive) + evidence.spectrum.count(Sign::unknown) > 0;
}

/// The integrator's own error is larger than the precision asked for.
bool drift_exceeds(std::optional<double> precision, const Evidence& evidence) {
  return precision && evidence.spectrum.drift > *precision * evidence.time;
}

bool needs_more_time(const Evidence& evidence) {
  switch (evidence.verdict.finding) {
    case Finding::too_short:
    case Finding::forcing_not_covered:
    case Finding::still_settling:
    case Finding::chaos_ended:
    case Finding::escaping: return true;
    default: return false;
  }
}

}  // namespace

StoppingRule::StoppingRule(const Settings& settings, const OrbitTraits& traits)
    : precision_(settings.precision),
      first_step_(traits.first_step),
      budget_(precision_ ? kExplicitSeconds : kDefaultSeconds) {
  if (settings.time) {
    budget_ = kInfinity;
  }
  set_step_cost(traits.step_cost);
}

void StoppingRule::set_step_cost(double cost) {
  steps_per_second_ = kOperationsPerSecond / (cost + kOperationsAroundStep);
}

bool StoppingRule::is_exhausted() const {
  return seconds_ >= budget_ || is_hopeless_ || (std::isfinite(budget_) && assessments_ >= kMostAssessments);
}

double StoppingRule::target(const Evidence& evidence, const Exponent& exponent) const {
  if (precision_) {
    return *precision_;
  }
  double rate = evidence.spectrum.leading_rate();
  if (rate == 0) {
    // With no exponent to compare with, the steps are the system's only clock.
    const bool is_resting = evidence.verdict.finding == Finding::neutral_point;
    rate = std::max(evidence.record.steps() / evidence.time, is_resting ? 1 / first_step_ : 0);
  }
  const double size = std::isfinite(exponent.value) ? std::abs(exponent.value) : 0;
  // A closed orbit's zeros are certain, and a longer run would only let it drift across its family.
  const bool is_one_of_a_family =
      evidence.verdict.finding == Finding::neutral_cycle && evidence.spectrum.leading_rate() == 0;
  const double share = is_chaotic(evidence) || is_one_of_a_family ? kChaoticPrecision : kRegularPrecision;
  return std::max(share, kChaoticPrecision * seconds_) * std::max(rate, size);
}

double StoppingRule::lengthening(const Evidence& evidence, double shortfall) {
  return is_chaotic(evidence) ? shortfall * shortfall : shortfall;
}

double StoppingRule::shortfall(const Evidence& evidence) const {
  double worst = 0;
  for (const Exponent& exponent : evidence.spectrum.exponents) {
    if (exponent.resolved && std::isfinite(exponent.value) && exponent.error > 0) {
      // No length of run removes the integrator's own error, so the default does not ask for that.
      const double floor = precision_ ? 0 : 3 * evidence.spectrum.drift / evidence.time;
      worst = std::max(worst, exponent.error / std::max(target(evidence, exponent), floor));
    }
  }
  return worst;
}

bool StoppingRule::is_met(const Evidence& evidence, double steps) {
  ++assessments_;
  const double ratio = shortfall(evidence);
  const double longer = lengthening(evidence, ratio);
  is_hopeless_ = precision_ && seconds_ > kSecondsToGiveUp && seconds_ * longer > 4 * budget_;
  fraction_ = std::max(fraction_, std::min(1 / longer, 0.9) * std::min(assessments_ / 8.0, 1.0));
  if (evidence.spectrum.has_long_memory) {
    // Else the run would end at the first assessment that happened to miss it.
    suspect_until_ = std::min(4 * seconds_, kSecondsToGiveUp);
  }
  const Finding finding = evidence.verdict.finding;
  if (finding == Finding::split_zero || (drift_exceeds(precision_, evidence) &&
                                         ratio * *precision_ * evidence.time < 2 * evidence.spectrum.drift)) {
    return true;  // Only a tighter tolerance would help.
  }
  const bool may_hide_chaos = (finding == Finding::torus || finding == Finding::too_few_exponents) &&
                              !precision_ && steps < kStepsForTorus && seconds_ < 1 &&
                              evidence.record.steps() > 4 * static_cast<double>(evidence.record.blocks());
  // A calm spell that is shorter than the transient before it may be only a pause.
  const bool may_be_pause = has_restarted_ && evidence.time < evidence.record.start_time();
  const bool may_turn_away =
      (evidence.verdict.is_arriving || evidence.record.end_time() < 2 * evidence.traits.drive.onset) &&
      seconds_ < 1;
  return is_hopeless_ || (ratio <= 1 && seconds_ >= suspect_until_ && !needs_more_time(evidence) &&
                          !may_hide_chaos && !may_be_pause && !may_turn_away);
}

double StoppingRule::fraction() const {
  return std::max(fraction_, seconds_ / budget_);
}

void StoppingRule::report(const Evidence& evidence, Result& result) const {
  double largest_error = 0;
  for (const Exponent& exponent : evidence.spectrum.exponents) {
    if (exponent.resolved && std::isfinite(exponent.value)) {
      largest_error = std::max(largest_error, exponent.error);
    }
  }
  const double ratio = shortfall(evidence);
  const double leading_target = target(evidence, evidence.spectrum.exponents.front());
  const double precision = precision_ || ratio > 1 ? leading_target : std::max(leading_target, largest_error);
  if (std::isfinite(precision) && precision > 0) {
    result.settings.precision = precision;
  }
  if (ratio <= 1) {
    return;
  }
  const bool is_tolerance = evidence.spectrum.split > leading_target || drift_exceeds(precision_, evidence);
  std::string advice = "Give --time to run for longer.";
  if (is_tolerance) {
    advice = "The integrator's own error is larger than that: tighten --tol.";
  } else if (const double needed = evidence.time * lengthening(evidence, ratio); std::isfinite(needed)) {
    advice = fmt::format("About --time {:.1e} would reach it.", needed);
  }
  result.warnings.push_back(
      {"PRECISION_NOT_REACHED",
       fmt::format(
           "The run ended after a time of {:.3g}{}, with an error {:.2g} times the precision sought. {}",
           evidence.time, is_exhausted() ? ", at its bound on effort" : "", ratio, advice)});
}

}  // namespace lyap::statistics
