#include "statistics/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace lyap::statistics {
namespace {

/// Weak chaos passes for a torus over a few turns, so a torus must be watched for many.
constexpr double kSwingsForTorus = 100;
constexpr double kStepsForTorus = 300;
constexpr double kSwingsForCycle = 2;
/// E-foldings of growth before an orbit is called chaotic.
constexpr double kGrowthForChaos = 8;

class Judge {
 public:
  Judge(const Record& record, const OrbitTraits& traits, const Spectrum& spectrum)
      : record_(record),
        traits_(traits),
        spectrum_(spectrum),
        first_(spectrum.judged_row),
        motion_(observe_motion(record, first_, traits.is_map ? 0 : traits.tolerance)),
        positive_(spectrum.count(Sign::positive)),
        negative_(spectrum.count(Sign::negative)),
        neutral_(spectrum.exponents.size() - positive_ - negative_) {}

  [[nodiscard]] Verdict verdict() const {
    if (!spectrum_.exponents.front().resolved) {
      return {Finding::nothing_resolved};
    }
    if (motion_.pace == Pace::at_rest || motion_.pace == Pace::stopping) {
      return {equilibrium()};
    }
    if (motion_.pace == Pace::escaping) {
      return {Finding::escaping};
    }
    if (spectrum_.ends_differently) {
      return {Finding::chaos_ended};
    }
    if (positive_ + neutral_ == 0) {
      const Finding finding = contracting();
      return {finding, finding == Finding::zero_missing};
    }
    const Finding finding = positive_ > 0 ? expanding() : neutral();
    return {finding, is_free_flow() && finding != Finding::too_short && finding != Finding::still_settling &&
                         (neutral_ > 0 || sees_all_neutral())};
  }

 private:
  [[nodiscard]] bool is_free_flow() const { return !traits_.is_map && traits_.is_autonomous; }
  [[nodiscard]] bool sees_all_neutral() const {
    return negative_ > 0 || traits_.reported == traits_.dimension;
  }
  [[nodiscard]] double largest_settled() const {
    return std::ranges::max(spectrum_.exponents, {}, &Exponent::settled).settled;
  }
  [[nodiscard]] double judged_time() const { return record_.end_time() - record_.times()[first_]; }

  [[nodiscard]] Finding equilibrium() const {
    if (positive_ > 0) {
      // A flow only approaches a saddle, along an invariant set. A map can be thrown onto one by rounding.
      const bool landed = traits_.is_map && record_.has_moved() && motion_.pace == Pace::at_rest;
      return landed ? Finding::landed_on_unstable_point : Finding::unstable_point;
    }
    if (neutral_ == 0) {
      return Finding::stable_point;
    }
    if (spectrum_.count(Sign::zero) == neutral_ && motion_.pace == Pace::at_rest) {
      return Finding::neutral_point;
    }
    // An orbit that slows down for a while may be passing a saddle.
    const bool has_stopped = motion_.pace == Pace::at_rest || motion_.extent < 1e-3;
    return has_stopped && largest_settled() * judged_time() < 1 ? Finding::neutral_point : Finding::too_short;
  }

  /// Every exponent is negative. On the way to a fixed point the speed would fall at the leading rate.
  [[nodiscard]] Finding contracting() const {
    const Trend& speed = motion_.log_speed;
    const double shortfall = speed.rise - largest_settled() * speed.duration;
    const double noise = kSignificance * speed.rise_deviation;
    if (is_free_flow()) {
      return shortfall > noise + 5 && motion_.extent > 1e-4 ? Finding::zero_missing : Finding::stable_point;
    }
    if (motion_.pace == Pace::changing) {
      return Finding::still_settling;
    }
    if (traits_.is_map && traits_.is_autonomous && repeats_states(record_, first_)) {
      return Finding::limit_cycle;
    }
    if (shortfall < noise) {
      return Finding::too_short;
    }
    return traits_.is_autonomous ? Finding::limit_cycle : Finding::locked_to_forcing;
  }

  [[nodiscard]] Finding expanding() const {
    if (std::max(largest_settled(), spectrum_.exponents.front().value) * judged_time() < kGrowthForChaos) {
      return Finding::too_short;
    }
    if (traits_.is_map ? repeats_states(record_, first_) : is_free_flow() && is_unstable_cycle()) {
      return Finding::unstable_cycle;
    }
    if (is_free_flow() && neutral_ == 0 && sees_all_neutral()) {
      return Finding::zero_missing;
    }
    return positive_ > 1 ? Finding::hyperchaos : Finding::chaos;
  }

  [[nodiscard]] bool is_unstable_cycle() const {
    const Trend growth = fit_trend(record_.growth(0).from(first_));
    return !(growth.diffuses && growth.walk > 1) && lies_on_closed_curve(record_, first_);
  }

  /// No exponent is positive, and some are not negative.
  [[nodiscard]] Finding neutral() const {
    if (motion_.pace == Pace::changing) {
      return Finding::still_settling;
    }
    if (is_free_flow() && neutral_ == 1 && sees_all_neutral()) {
      // The one is the flow's own, so there is none left for chaos or a torus.
      const bool is_cycle = spectrum_.count(Sign::faint) == 0 && swings() >= kSwingsForCycle;
      return is_cycle ? Finding::limit_cycle : Finding::too_short;
    }
    if (spectrum_.count(Sign::zero) < neutral_ || !neutral_volume_is_kept()) {
      return Finding::too_short;
    }
    if (traits_.is_map ? repeats_states(record_, first_) : is_free_flow() && is_closed_orbit()) {
      return Finding::neutral_cycle;
    }
    if (!watched_long_enough()) {
      return Finding::too_short;
    }
    return is_free_flow() && neutral_ == 1 ? Finding::too_few_exponents : Finding::torus;
  }

  [[nodiscard]] double swings() const { return count_swings(record_, first_); }

  /// Shear stretches one neutral direction as it squeezes another. Weak damping or weak chaos does not.
  [[nodiscard]] bool neutral_volume_is_kept() const {
    if (!sees_all_neutral()) {
      return true;
    }
    std::vector<std::size_t> vectors;
    for (const Exponent& exponent : spectrum_.exponents) {
      if (exponent.sign == Sign::zero) {
        vectors.push_back(exponent.vector);
      }
    }
    const Trend sum = fit_sum(record_, spectrum_, vectors).trend;
    return std::abs(sum.rise) <= kSignificance * sum.rise_deviation + 100 * spectrum_.drift + 1e-6;
  }

  [[nodiscard]] bool is_closed_orbit() const {
    // In the plane or on a cylinder a recurrent orbit is closed (Poincaré–Bendixson).
    if (traits_.dimension == 2 && !traits_.has_resets) {
      return count_winding(record_, first_) < 2 && swings() >= kSwingsForCycle;
    }
    return lies_on_closed_curve(record_, first_);
  }

  [[nodiscard]] bool watched_long_enough() const {
    const bool is_rigid = std::ranges::all_of(spectrum_.exponents, [this](const Exponent& exponent) {
      return exponent.sign != Sign::zero ||
             std::abs(record_.growth(exponent.vector).from(first_).gain()) < 1e-6 + 10 * spectrum_.drift;
    });
    return is_rigid || (record_.steps() >= kStepsForTorus && (traits_.is_map || swings() >= kSwingsForTorus));
  }

  const Record& record_;
  const OrbitTraits& traits_;
  const Spectrum& spectrum_;
  std::size_t first_;
  Motion motion_;
  std::size_t positive_;
  std::size_t negative_;
  std::size_t neutral_;
};

std::string describe_chaos(const OrbitTraits& traits, const Spectrum& spectrum) {
  const std::size_t positive = spectrum.count(Sign::positive);
  const bool may_be_more = positive == traits.reported && positive < traits.dimension;
  if (positive > 1) {
    return fmt::format("Hyperchaotic: {}{} exponents are positive.", may_be_more ? "at least " : "",
                       positive);
  }
  if (may_be_more) {
    return "Chaotic: the largest exponent is positive; a second one would tell whether it is hyperchaos.";
  }
  if (spectrum.count(Sign::unknown) + spectrum.count(Sign::faint) > 0 && traits.dimension > 3) {
    return "Chaotic: one exponent is positive, and a longer run might show another.";
  }
  return "Chaotic: one exponent is positive, so nearby orbits separate exponentially.";
}

std::string describe_torus(const OrbitTraits& traits, const Spectrum& spectrum) {
  const std::size_t zeros = spectrum.count(Sign::zero);
  const auto first_zero = std::ranges::find(spectrum.exponents, Sign::zero, &Exponent::sign);
  return fmt::format(
      "Quasiperiodic: no exponent is positive, and {} {} zero to within {:.1g}{}.", zeros,
      zeros == 1 ? "is" : "are", first_zero->zero_band,
      traits.is_map || !traits.is_autonomous ? " (a conserved quantity gives a zero too)" : "");
}

}  // namespace

Verdict reach_verdict(const Record& record, const OrbitTraits& traits, const Spectrum& spectrum) {
  if (record.blocks() < kFewestToJudge) {
    return {};
  }
  return Judge(record, traits, spectrum).verdict();
}

Regime regime_of(Finding finding) {
  switch (finding) {
    case Finding::stable_point:
    case Finding::neutral_point:
    case Finding::unstable_point: return Regime::fixed_point;
    case Finding::limit_cycle:
    case Finding::neutral_cycle:
    case Finding::unstable_cycle:
    case Finding::locked_to_forcing: return Regime::periodic;
    case Finding::torus: return Regime::quasiperiodic;
    case Finding::chaos: return Regime::chaotic;
    case Finding::hyperchaos: return Regime::hyperchaotic;
    default: return Regime::undecided;
  }
}

std::string describe(Finding finding, const OrbitTraits& traits, const Spectrum& spectrum) {
  switch (finding) {
    case Finding::stable_point:
      return "A stable fixed point: the orbit comes to rest, and every exponent is negative.";
    case Finding::neutral_point:
      return "A fixed point: the orbit comes to rest, and no exponent is measurably positive.";
    case Finding::unstable_point:
      return "An unstable fixed point, not chaos: an exponent is positive, but the orbit is at rest.";
    case Finding::limit_cycle:
      return traits.is_map
                 ? "Periodic: every exponent is negative, and the orbit keeps moving."
                 : "Periodic: the exponent along the flow is zero, and no other is zero or positive.";
    case Finding::neutral_cycle:
      return "Periodic: the orbit closes, and its zero exponents show that it is one of a family.";
    case Finding::unstable_cycle:
      return "An unstable cycle, not chaos: an exponent is positive, but the orbit repeats itself.";
    case Finding::locked_to_forcing:
      return "Periodic if the forcing is: every exponent is negative, so the orbit follows the forcing.";
    case Finding::torus: return describe_torus(traits, spectrum);
    case Finding::chaos:
    case Finding::hyperchaos: return describe_chaos(traits, spectrum);
    case Finding::too_short: return "Undecided: the run is too short to tell the exponents from zero.";
    case Finding::still_settling:
      return "Undecided: no exponent is positive, but the motion is still changing.";
    case Finding::chaos_ended:
      return "Undecided: the orbit was chaotic, but ceased to be just before the end.";
    case Finding::escaping: return "Undecided: the orbit speeds up exponentially, which is not chaos.";
    case Finding::landed_on_unstable_point:
      return "Undecided: the orbit landed exactly on an unstable fixed point, perhaps by rounding.";
    case Finding::zero_missing: return "Undecided: the zero exponent that this flow must have is missing.";
    case Finding::too_few_exponents:
      return "Not chaotic: the largest exponent is zero; a second one would tell a cycle from a torus.";
    case Finding::nothing_resolved: return "Undecided: the integrator did not resolve the largest exponent.";
  }
  return {};
}

}  // namespace lyap::statistics
