#include "statistics/verdict.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace lyap::statistics {
namespace {

/// Weak chaos passes for a torus over a few turns, so a torus must be watched for many.
constexpr double kSwingsForTorus = 50;
constexpr double kIterationsForTorus = 300;
constexpr double kSwingsForCycle = 2;
/// Where there are attractors, a cycle about to double its period looks like a torus until its second vector
/// has shrunk. So more e-foldings than this leave the regime open, even if the wobble could explain them.
constexpr double kLargestRiseOnTorus = 0.75;
/// E-foldings of growth before an orbit is called chaotic.
constexpr double kGrowthForChaos = 8;
/// An orbit that slows down has arrived once its motion has shrunk to this share.
constexpr double kRestingShare = 1e-3;
/// The slow phase of a relaxation oscillation shrinks the motion by several decades too.
constexpr double kArrivedShare = 1e-6;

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
    if (!traits_.is_autonomous && record_.duration() < traits_.drive.period) {
      return {Finding::forcing_not_covered};
    }
    if (motion_.pace == Pace::at_rest || motion_.pace == Pace::stopping) {
      return {.finding = equilibrium(),
              .is_arriving = motion_.pace == Pace::stopping && motion_.extent > kArrivedShare};
    }
    if (motion_.pace == Pace::escaping) {
      return {Finding::escaping};
    }
    if (spectrum_.split > 0 && positive_ == 0) {
      return {Finding::split_zero};
    }
    if (spectrum_.ends_differently) {
      return {Finding::chaos_ended};
    }
    if (motion_.pace == Pace::creeping && positive_ == 0 && traits_.drive.forcing != Forcing::irregular) {
      return {Finding::still_settling};
    }
    if (positive_ + neutral_ == 0) {
      const Finding finding = contracting();
      return {.finding = finding,
              .zero_is_due = finding == Finding::zero_missing,
              .is_arriving = finding == Finding::stable_point && motion_.extent > kArrivedShare};
    }
    const Finding finding = positive_ > 0 ? expanding() : neutral();
    const bool is_settled = finding != Finding::too_short && finding != Finding::still_settling;
    const bool is_regular = regime_of(finding) == Regime::periodic || finding == Finding::torus;
    return {.finding = finding,
            .zero_is_due = is_free_flow() && is_settled && (neutral_ > 0 || sees_all_neutral()),
            .winds = is_regular && count_winding(record_, first_) > 0};
  }

 private:
  [[nodiscard]] bool is_free_flow() const { return !traits_.is_map && traits_.is_autonomous; }
  [[nodiscard]] bool ends_unforced() const {
    return traits_.is_autonomous || traits_.drive.forcing == Forcing::fading;
  }
  [[nodiscard]] bool ends_as_free_flow() const { return !traits_.is_map && ends_unforced(); }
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
    if (!ends_unforced() && traits_.drive.forcing == Forcing::irregular) {
      return Finding::irregular_forcing;
    }
    if (motion_.pace == Pace::changing || ends_as_free_flow()) {
      return Finding::still_settling;
    }
    if (traits_.is_map && ends_unforced() && repeats_states(record_, first_)) {
      return Finding::limit_cycle;
    }
    if (shortfall < noise) {
      return Finding::too_short;
    }
    if (ends_unforced()) {
      return Finding::limit_cycle;
    }
    return traits_.drive.forcing == Forcing::periodic ? Finding::locked_to_forcing : Finding::forced_torus;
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
    if (is_free_flow() && traits_.dimension <= 2 && !traits_.has_resets && !traits_.has_switches) {
      // There is no chaos in the plane (Poincaré–Bendixson): the growth is the integrator's error.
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
      // Where the leading exponent is zero, an orbit comes to rest only as a power of time.
      const bool has_arrived = motion_.remaining_share < kRestingShare && motion_.log_speed.rise < 0 &&
                               spectrum_.count(Sign::zero) == neutral_;
      return has_arrived ? Finding::neutral_point : Finding::still_settling;
    }
    if (ends_as_free_flow() && neutral_ == 1 && sees_all_neutral()) {
      // The one is the flow's own, so there is none left for chaos or a torus.
      const bool is_cycle = spectrum_.count(Sign::faint) == 0 && swings() >= kSwingsForCycle;
      return is_cycle ? Finding::limit_cycle : Finding::too_short;
    }
    if (spectrum_.count(Sign::zero) < neutral_ || !neutral_volume_is_kept(kInfinity)) {
      return Finding::too_short;
    }
    if (traits_.is_map ? repeats_states(record_, first_) : ends_as_free_flow() && is_closed_orbit()) {
      return Finding::neutral_cycle;
    }
    if (!watched_long_enough() || shrinks_every_torus() ||
        (!spectrum_.is_conservative && !neutral_volume_is_kept(kLargestRiseOnTorus))) {
      return Finding::too_short;
    }
    if (!ends_unforced() && traits_.drive.forcing == Forcing::irregular) {
      return Finding::irregular_forcing;
    }
    return ends_as_free_flow() && neutral_ == 1 ? Finding::too_few_exponents : Finding::torus;
  }

  [[nodiscard]] double swings() const { return count_swings(record_, first_); }

  /// Shear stretches one neutral direction as it squeezes another. Weak damping or weak chaos does not.
  [[nodiscard]] bool neutral_volume_is_kept(double most) const {
    std::vector<std::size_t> vectors;
    for (const Exponent& exponent : spectrum_.exponents) {
      if (exponent.sign == Sign::zero) {
        vectors.push_back(exponent.vector);
      }
    }
    // Only wobble is allowed for: what looks like a walk is the curve of a decay.
    const auto is_level = [this, most](const Trend& trend) {
      return std::abs(trend.rise) <=
             std::min((kSignificance + 1) * trend.wobble_deviation, most) + 100 * spectrum_.drift + 1e-6;
    };
    const Trend sum = fit_sum(record_, spectrum_, vectors).trend;
    if (!sees_all_neutral()) {
      // The squeezed direction may be among those left out.
      return sum.rise > 0 || vectors.size() == 1 || is_level(sum);
    }
    return is_level(sum);
  }

  /// A torus in three dimensions, or a circle in a plane, encloses a volume that stays as it is. None exists
  /// where all volumes shrink at one rate, unless it goes around an angle.
  [[nodiscard]] bool shrinks_every_torus() const {
    const bool is_section_plane = ends_as_free_flow()
                                      ? traits_.dimension == 3
                                      : traits_.dimension == 2 && (ends_unforced() || !traits_.is_map);
    if (!is_section_plane || traits_.has_switches || traits_.has_resets ||
        record_.log_volume().value_or(0) > -1) {
      return false;
    }
    const Series volume = record_.volume_growth();
    return std::sqrt(allan_variance(volume, 1)) < -1e-9 * volume.gain() &&
           count_winding(record_, first_) == 0;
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
    // A calm that is shorter than what came before it may be a laminar phase of intermittent chaos.
    if (2 * judged_time() < record_.duration()) {
      return false;
    }
    if (traits_.is_map && traits_.is_autonomous && traits_.dimension == 1 && folds(record_, first_)) {
      return false;
    }
    return is_rigid ||
           (traits_.is_map ? record_.steps() >= kIterationsForTorus : swings() >= kSwingsForTorus);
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
    case Finding::forced_torus:
    case Finding::torus: return Regime::quasiperiodic;
    case Finding::chaos: return Regime::chaotic;
    case Finding::hyperchaos: return Regime::hyperchaotic;
    default: return Regime::undecided;
  }
}

}  // namespace lyap::statistics
