#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>

namespace lyap::statistics {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
/// Fewer blocks than this say nothing of their own scatter.
inline constexpr std::size_t kFewestBlocks = 8;
/// Standard deviations from which a difference counts as real.
inline constexpr double kSignificance = 3.5;

/// A logarithm sampled at roughly even times.
struct Series {
  std::span<const double> times;
  std::span<const double> values;

  [[nodiscard]] std::size_t blocks() const { return times.size() - 1; }
  [[nodiscard]] double duration() const { return times.back() - times.front(); }
  [[nodiscard]] double gain() const { return values.back() - values.front(); }
  [[nodiscard]] double rate() const { return gain() / duration(); }
  [[nodiscard]] double range() const { return std::ranges::max(values) - std::ranges::min(values); }
  [[nodiscard]] Series from(std::size_t row) const { return {times.subspan(row), values.subspan(row)}; }
  [[nodiscard]] Series until(std::size_t row) const { return {times.first(row + 1), values.first(row + 1)}; }
};

/// A series as a straight line, plus a random walk, plus a bounded wobble. Chaos makes the walk; a cycle or
/// a zero exponent has only the wobble, so its error falls like 1/t and not 1/√t.
struct Trend {
  double duration = 0;
  /// The rise of the least-squares line over the duration, and its standard deviation.
  double rise = 0;
  double rise_deviation = 0;
  /// What that deviation would be if all the scatter of single blocks were wobble.
  double wobble_deviation = 0;
  /// The variance that the walk gains over the duration.
  double walk = 0;
  /// The variance of the wobble.
  double wobble = 0;
  /// False when no walk shows above the wobble at any lag.
  bool diffuses = false;

  [[nodiscard]] double slope() const { return rise / duration; }
  /// Of the gain over `time`.
  [[nodiscard]] double variance(double time) const { return walk * (time / duration) + 2 * wobble; }
};

/// Half the mean square of the second differences at a lag, in blocks: the variance that the walk gains in
/// that lag, plus three times the wobble's. It is the Allan variance of clocks, times the lag squared.
double allan_variance(const Series& series, std::size_t lag);

/// Needs at least four blocks.
Trend fit_trend(const Series& series);

/// What a series of log growth says of its exponent.
enum class Sign : std::uint8_t {
  negative,
  /// Bounded, or growing no faster than a power of time.
  zero,
  /// Steady growth or decay, but so little that a power of time could yet explain it.
  faint,
  /// Hidden by the walk.
  unknown,
  positive
};

/// The most that a series of zero exponent can rise: its noise, `drift` from the integrator, and t².
double zero_band(const Series& series, const Trend& trend, double drift);
Sign classify(const Series& series, const Trend& trend, double drift);

}  // namespace lyap::statistics
