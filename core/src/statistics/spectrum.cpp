#include "statistics/spectrum.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "statistics/split_zero.h"
#include "statistics/stationarity.h"

namespace lyap::statistics {
namespace {

/// A transient shows in the leading vectors, and testing thousands would find one by chance.
constexpr std::size_t kVectorsSearched = 3;
/// Aligning the vectors costs a few e-foldings in any run. A transient matters when it costs more, and also
/// shifts an exponent by more than a share of its size.
constexpr double kHarmlessOffset = 10;
constexpr double kHarmlessShare = 0.03;

double integrator_drift(const Record& record, const OrbitTraits& traits) {
  return (traits.is_map ? 1e-15 : std::max(traits.tolerance, 1e-15)) * record.steps();
}

/// The most that shear and alignment add to the growth of a vector on a regular orbit.
double regular_growth(const Record& record) {
  return kHarmlessOffset + 2 * std::log1p(record.steps());
}

bool is_superstable(const Record& record, std::size_t vector) {
  const auto collapse = record.collapse(vector);
  return collapse && collapse->last > record.times()[record.blocks() / 2];
}

bool preserves_volume(const Record& record, const OrbitTraits& traits) {
  if (traits.is_hamiltonian && !traits.has_resets) {
    return true;
  }
  const auto volume = record.log_volume();
  if (!volume || std::abs(*volume) > regular_growth(record)) {
    return false;
  }
  if (std::abs(*volume) < 1e-9 * record.steps()) {
    return true;
  }
  // A thermostat, or a Hamiltonian in other coordinates, preserves volume only on average.
  const Series series = record.volume_growth().from(1);
  return record.blocks() >= kFewestToJudge && record.growth(0).gain() > 2 * regular_growth(record) &&
         classify(series, fit_trend(series), 0) == Sign::zero;
}

/// The standard deviation of the gain over a series whose settled part has this trend. Where the gain lies
/// further from the settled line than chance explains, as after a transient, the distance counts as error.
double gain_deviation(const Series& series, const Trend& settled) {
  const double variance = settled.variance(series.duration());
  const double offset = series.gain() - settled.slope() * series.duration();
  return std::sqrt(variance + std::max(0.0, offset * offset - variance / 4));
}

/// Sets the settled row and the flags that go with it.
void find_settling(const Record& record, const std::vector<bool>& resolved, Spectrum& spectrum) {
  std::size_t first = 0;
  for (std::size_t vector = 0; vector < record.vectors(); ++vector) {
    if (resolved[vector] && record.collapse(vector) && !is_superstable(record, vector)) {
      spectrum.passed_singular_point = true;
      const auto times = record.times();
      const auto row = std::ranges::lower_bound(times, record.collapse(vector)->last) - times.begin();
      first = std::max<std::size_t>(first, row);
    }
  }
  first = std::min(first, record.blocks() - kFewestBlocks);
  spectrum.settled_row = first;
  if (spectrum.is_conservative) {
    return;
  }
  for (std::size_t vector = 0; vector < std::min(record.vectors(), kVectorsSearched); ++vector) {
    const Series growth = record.growth(vector).from(first);
    const std::size_t change = !resolved[vector] || is_superstable(record, vector) ? 0 : find_change(growth);
    if (change == 0) {
      continue;
    }
    const Series leading = record.growth(0).from(first);
    const bool ends_chaotic =
        leading.from(change).gain() > regular_growth(record) ||
        (leading.gain() > regular_growth(record) && leading.from(change).rate() > leading.rate() / 2);
    if (!(ends_chaotic && (is_episode(growth, change) || is_fluctuation(growth, change)))) {
      spectrum.settled_row = std::max(spectrum.settled_row, first + change);
    }
  }
}

void judge(const Record& record, const Spectrum& spectrum, double time, Exponent& exponent) {
  const Series growth = record.growth(exponent.vector);
  const Series judged = growth.from(spectrum.judged_row);
  const Trend late = fit_trend(judged);
  exponent.settled = late.slope();
  exponent.sign = classify(judged, late, 10 * spectrum.drift);
  exponent.zero_band = zero_band(judged, late, 10 * spectrum.drift) / late.duration;

  const std::size_t first = std::max<std::size_t>(spectrum.settled_row, 1);
  const Trend settled = first == spectrum.judged_row ? late : fit_trend(growth.from(first));
  const double rounding = 1e-15 * std::abs(growth.gain());
  exponent.error = (gain_deviation(growth, settled) + spectrum.drift + rounding) / time;
  if (exponent.sign == Sign::zero) {
    // All of such growth, ln t included, is error.
    exponent.error = std::max(exponent.error, std::abs(growth.gain()) / time);
  }
  // An orbit that preserves volume cannot leave chaos for good, however long it pauses.
  if (spectrum.is_conservative && exponent.sign != Sign::negative &&
      growth.from(1).gain() > 2 * regular_growth(record) + 10 * spectrum.drift && exponent.vector == 0) {
    exponent.sign = Sign::positive;
  }
}

/// Equal exponents with too few eigenvectors, as at critical damping, part like ln t / t. That is too smooth
/// to show as scatter, so on a regular orbit a gap that a power of time can explain counts as error.
void allow_for_degeneracy(Spectrum& spectrum) {
  if (spectrum.count(Sign::positive) + spectrum.count(Sign::unknown) > 0) {
    return;
  }
  for (std::size_t index = 1; index < spectrum.exponents.size(); ++index) {
    Exponent& upper = spectrum.exponents[index - 1];
    Exponent& lower = spectrum.exponents[index];
    if (upper.sign == Sign::negative && std::isfinite(lower.value) &&
        std::abs(upper.settled - lower.settled) < upper.zero_band) {
      upper.error = std::max(upper.error, (upper.value - lower.value) / 2);
      lower.error = std::max(lower.error, (upper.value - lower.value) / 2);
    }
  }
}

bool transient_matters(const Record& record, const Spectrum& spectrum) {
  const double leading_rate = spectrum.leading_rate();
  return std::ranges::any_of(spectrum.exponents, [&](const Exponent& exponent) {
    if (!exponent.resolved || !std::isfinite(exponent.value) || exponent.vector >= kVectorsSearched) {
      return false;
    }
    const double shift = std::abs(exponent.value - exponent.settled);
    const double harmless = exponent.sign == Sign::zero ? regular_growth(record) : kHarmlessOffset;
    return shift * record.duration() > harmless && shift > exponent.zero_band &&
           shift > kHarmlessShare * std::max(std::abs(exponent.settled), leading_rate);
  });
}

}  // namespace

std::size_t Spectrum::count(Sign sign) const {
  return std::ranges::count(exponents, sign, &Exponent::sign);
}

double Spectrum::leading_rate() const {
  for (const Exponent& exponent : exponents) {
    const bool has_sign = exponent.sign == Sign::positive || exponent.sign == Sign::negative;
    if (has_sign && exponent.resolved && std::isfinite(exponent.value)) {
      return std::abs(exponent.sign == Sign::positive ? exponent.value : exponent.settled);
    }
  }
  return 0;
}

Spectrum estimate_spectrum(const Record& record, const OrbitTraits& traits, double time) {
  Spectrum spectrum;
  const std::size_t blocks = record.blocks();
  const bool can_judge = blocks >= kFewestToJudge;
  spectrum.drift = integrator_drift(record, traits);
  spectrum.is_conservative = preserves_volume(record, traits);
  const std::vector<bool> resolved = record.resolved();
  if (can_judge) {
    find_settling(record, resolved, spectrum);
    spectrum.judged_row = std::max(spectrum.settled_row, blocks / 8);
  }
  spectrum.exponents.resize(record.vectors());
  for (std::size_t vector = 0; vector < record.vectors(); ++vector) {
    Exponent& exponent = spectrum.exponents[vector];
    exponent.vector = vector;
    exponent.resolved = resolved[vector];
    exponent.value = time > 0 ? record.growth(vector).gain() / time : 0;
    if (!exponent.resolved || is_superstable(record, vector)) {
      exponent.sign = Sign::negative;
      exponent.settled = -kInfinity;
    } else if (can_judge) {
      judge(record, spectrum, time, exponent);
    }
    if (record.collapse(vector)) {
      exponent.value = -kInfinity;
      exponent.error = exponent.resolved && is_superstable(record, vector) ? 0 : kInfinity;
    }
  }
  if (can_judge) {
    allow_for_split_zeros(record, traits, spectrum);
  }
  if (can_judge && resolved.front() && !is_superstable(record, 0)) {
    const Series leading = record.growth(0).from(std::max<std::size_t>(spectrum.settled_row, 1));
    const Sign sign = spectrum.exponents.front().sign;
    const bool grows =
        (sign == Sign::positive || sign == Sign::unknown) && leading.gain() > regular_growth(record);
    const bool stops = grows && stops_at_the_end(leading);
    spectrum.ends_differently = stops && !spectrum.is_conservative;
    const bool sticks = grows && spectrum.is_conservative && (stops || has_long_pause(leading));
    spectrum.has_long_memory = sticks || (grows && !stops && has_long_memory(leading));
  }
  std::ranges::sort(spectrum.exponents, std::greater{}, [](const Exponent& exponent) {
    return std::pair(exponent.value, -static_cast<double>(exponent.vector));
  });
  allow_for_degeneracy(spectrum);
  spectrum.has_transient = spectrum.settled_row > 0 && transient_matters(record, spectrum);
  return spectrum;
}

HistoryPoint estimate_at(const Record& record, const Spectrum& spectrum, std::size_t row) {
  HistoryPoint point;
  point.time = record.times()[row] - record.start_time();
  // In the order of the final exponents, so that each curve follows one vector.
  for (const Exponent& exponent : spectrum.exponents) {
    const Series growth = record.growth(exponent.vector).until(row);
    const auto collapse = record.collapse(exponent.vector);
    const bool collapsed = collapse && collapse->first <= record.times()[row];
    point.exponents.push_back(collapsed ? -kInfinity : growth.rate());
    if (row >= kFewestToJudge) {
      const std::size_t first = std::clamp<std::size_t>(spectrum.settled_row, 1, row - kFewestBlocks);
      point.standard_errors.push_back(collapsed || !exponent.resolved
                                          ? exponent.error
                                          : gain_deviation(growth, fit_trend(growth.from(first))) /
                                                point.time);
    }
  }
  return point;
}

JointTrend fit_sum(const Record& record, const Spectrum& spectrum, std::span<const std::size_t> vectors) {
  const auto times = record.times().subspan(spectrum.judged_row);
  std::vector<double> sum(times.size());
  for (const std::size_t vector : vectors) {
    std::ranges::transform(sum, record.growth(vector).from(spectrum.judged_row).values, sum.begin(),
                           std::plus{});
  }
  const Series series{times, sum};
  const Trend trend = fit_trend(series);
  return {trend, zero_band(series, trend, 10 * spectrum.drift) / trend.duration};
}

}  // namespace lyap::statistics
