#include "statistics/trend.h"

#include <algorithm>
#include <cmath>

namespace lyap::statistics {
namespace {

/// A lag resolves the walk once its variance is this many times that of single blocks.
constexpr double kWalkShows = 2.5;
/// A walk doubles its variance with the lag. More than this means that the lag is within the memory.
constexpr double kStillCorrelated = 3.2;
/// Shear makes vectors grow like t, and a degenerate equilibrium like t^(3/2).
constexpr double kLargestPower = 2;
/// A walk that spreads by more than this many e-foldings could hide an exponent.
constexpr double kWidestZeroWalk = 2;
/// A slow beat looks like a walk at short lags, but stays within this many e-foldings of its wobble.
constexpr double kWidestBeat = 6;

struct Line {
  double slope = 0;
  double residual = 0;
};

/// Least squares against `abscissa(time)`. The chord is taken out first, so that nothing large cancels.
template <class Abscissa>
Line fit_line(const Series& series, Abscissa abscissa) {
  const double origin = abscissa(series.times.front());
  const double per_length = 1 / (abscissa(series.times.back()) - origin);
  const double gain = series.gain();
  double x_sum = 0;
  double y_sum = 0;
  double xx = 0;
  double xy = 0;
  double yy = 0;
  for (std::size_t row = 0; row < series.times.size(); ++row) {
    const double x = (abscissa(series.times[row]) - origin) * per_length;
    const double y = series.values[row] - series.values.front() - gain * x;
    x_sum += x;
    y_sum += y;
    xx += x * x;
    xy += x * y;
    yy += y * y;
  }
  const auto count = static_cast<double>(series.times.size());
  xx -= x_sum * x_sum / count;
  xy -= x_sum * y_sum / count;
  yy -= y_sum * y_sum / count;
  return {gain + xy / xx, yy - xy * xy / xx};
}

Line fit_straight(const Series& series) {
  return fit_line(series, [](double time) { return time; });
}

bool is_straighter_than_logarithm(const Series& series) {
  const double logarithmic = fit_line(series, [](double time) { return std::log(time); }).residual;
  return logarithmic > fit_straight(series).residual * (1 + 12.0 / static_cast<double>(series.blocks()));
}

}  // namespace

double allan_variance(const Series& series, std::size_t lag) {
  const double rate = series.rate();
  const auto bend = [lag](std::span<const double> y, std::size_t row) {
    return (y[row + 2 * lag] - y[row + lag]) - (y[row + lag] - y[row]);
  };
  const std::size_t count = series.times.size() - 2 * lag;
  double sum = 0;
  for (std::size_t row = 0; row < count; ++row) {
    const double difference = bend(series.values, row) - rate * bend(series.times, row);
    sum += difference * difference;
  }
  return sum / static_cast<double>(2 * count);
}

Trend fit_trend(const Series& series) {
  const std::size_t blocks = series.blocks();
  const double shortest = allan_variance(series, 1);
  // The shortest lag that shows the walk and outlasts its memory has the most independent samples.
  std::size_t lag = std::max<std::size_t>({2, std::min<std::size_t>(blocks / 14, 4), blocks / 32});
  double variance = allan_variance(series, lag);
  while (7 * lag <= 2 * blocks - lag) {
    const double longer = allan_variance(series, 2 * lag);
    if (variance >= kWalkShows * shortest && longer <= kStillCorrelated * variance) {
      break;
    }
    lag *= 2;
    variance = longer;
  }
  const double walk_per_block = std::max(0.0, variance - shortest) / static_cast<double>(lag - 1);

  Trend trend;
  trend.duration = series.duration();
  trend.rise = fit_straight(series).slope;
  trend.walk = walk_per_block * static_cast<double>(blocks);
  trend.wobble = std::max(0.0, shortest - walk_per_block) / 3;
  trend.diffuses = variance >= kWalkShows * shortest;
  // The variances of a least-squares slope through Brownian motion and through white noise.
  trend.rise_deviation = std::sqrt(1.2 * trend.walk + 12 * trend.wobble / static_cast<double>(blocks));
  trend.wobble_deviation = std::sqrt(4 * shortest / static_cast<double>(blocks));
  return trend;
}

double zero_band(const Series& series, const Trend& trend, double drift) {
  const double power_law = kLargestPower * std::log(series.times.back() / series.times.front());
  return kSignificance * trend.rise_deviation + drift + std::max(power_law, 2.0);
}

Sign classify(const Series& series, const Trend& trend, double drift) {
  const double size = std::abs(trend.rise);
  if (size > zero_band(series, trend, drift)) {
    return trend.rise > 0 ? Sign::positive : Sign::negative;
  }
  if (trend.diffuses && trend.rise_deviation > kWidestZeroWalk &&
      series.range() > kWidestBeat + 4 * std::sqrt(trend.wobble)) {
    return Sign::unknown;
  }
  if (size > kSignificance * trend.rise_deviation + drift && is_straighter_than_logarithm(series)) {
    return Sign::faint;
  }
  return Sign::zero;
}

}  // namespace lyap::statistics
