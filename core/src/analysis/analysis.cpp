#include "analysis/analysis.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/histogram.h"
#include "analysis/kinds.h"
#include "lyap/core/error.h"

namespace lyap {
namespace {

/// A series of default length is shortened until it holds no more numbers than this.
constexpr double kNumbersInSeries = 1e6;
constexpr double kMostWindows = 1e11;

struct Series {
  double samples = 0;
  /// In each sample, counting the bookkeeping of its containers.
  double numbers = 0;

  Series(std::optional<std::uint32_t> asked, double usual, double numbers_each)
      : samples(asked ? *asked : std::clamp(std::floor(kNumbersInSeries / numbers_each), 16.0, usual)),
        numbers(numbers_each) {}

  [[nodiscard]] std::size_t length() const { return static_cast<std::size_t>(samples); }
  [[nodiscard]] double size() const { return samples * numbers; }
};

struct Plan {
  Series covariant;
  /// The points that Ginelli's backward pass visits. More than are reported, for the angles' histogram.
  Series stations;
  Series windows;
  Series orbit;
  Series indicators;
};

Plan plan_for(const Settings& settings, const AnalysisShape& shape) {
  const auto n = static_cast<double>(shape.dimension);
  const auto k = static_cast<double>(shape.columns);
  Plan plan{.covariant = {settings.samples, 1000, n + 2 * k * (n + 5) + 16},
            .stations = {std::nullopt, 8000, n + k * (n + k + 2) + 24},
            .windows = {settings.samples, 2000, k + 6},
            .orbit = {settings.samples, 10'000, n + 7},
            .indicators = {settings.samples, 1000, std::min<double>(k, kMostGaliVectors) + 9}};
  plan.stations.samples = std::max(plan.stations.samples, 2 * plan.covariant.samples);
  return plan;
}

void check_window(const Settings& settings, bool is_map) {
  const double window = *settings.window;
  if (!(window > 0) || !std::isfinite(window)) {
    throw InputError(fmt::format("window is {}: it must be positive and finite", window));
  }
  if (is_map && window != std::floor(window)) {
    throw InputError(fmt::format("window is {}: for a map it must be a whole number of iterations", window));
  }
  if (settings.time && window > *settings.time) {
    throw InputError(fmt::format("window is {}: it must not exceed the time, {}", window, *settings.time));
  }
  if (settings.time && *settings.time / window > kMostWindows) {
    throw LimitError(fmt::format("window is {}: a time of {} would hold more than {:g} windows", window,
                                 *settings.time, kMostWindows));
  }
}

}  // namespace

std::size_t columns_needed(const Settings& settings, std::size_t dimension, std::size_t reported) {
  std::size_t columns = reported;
  if (settings.eigenvectors) columns = dimension;
  // The last vector settles at the rate of its gap to the next exponent, which must therefore be known.
  if (settings.covariant_vectors) columns = std::max(columns, reported + 1);
  if (settings.indicators) {
    // A transient turns half of the vectors along a torus, and MEGNO needs one that points across it.
    const bool has_transient = settings.transient ? *settings.transient > 0 : !settings.time;
    columns = std::max(columns,
                       has_transient ? std::clamp<std::size_t>(dimension / 2 + 1, 2, kMostGaliVectors) : 2);
  }
  return std::min(columns, dimension);
}

double analysis_bytes(const Settings& settings, const AnalysisShape& shape) {
  const Plan plan = plan_for(settings, shape);
  const auto n = static_cast<double>(shape.dimension);
  const auto k = static_cast<double>(shape.columns);
  // A series is held once while it grows, with as much again to spare, and once in the result.
  constexpr double kCopies = 3;
  double numbers = 0;
  if (settings.eigenvectors) numbers += 16 * n * n;
  if (settings.covariant_vectors) numbers += plan.stations.size() + plan.covariant.size() + 8 * k * (n + k);
  if (settings.window) numbers += kCopies * (plan.windows.size() + k * GrowingHistogram::kBins);
  if (settings.orbit) numbers += kCopies * (plan.orbit.size() + 4 * n);
  if (settings.indicators) numbers += kCopies * plan.indicators.size() + kMostGaliVectors * kMostGaliVectors;
  return numbers * sizeof(double);
}

std::vector<std::unique_ptr<Analysis>> make_analyses(const Settings& settings, const AnalysisShape& shape) {
  const Plan plan = plan_for(settings, shape);
  std::vector<std::unique_ptr<Analysis>> analyses;
  if (settings.eigenvectors) analyses.push_back(make_eigenvectors(settings, shape));
  if (settings.covariant_vectors) {
    analyses.push_back(
        make_covariant_vectors(settings, shape, plan.covariant.length(), plan.stations.length()));
  }
  if (settings.window) {
    check_window(settings, shape.is_map);
    analyses.push_back(make_finite_time(settings, shape, plan.windows.length()));
  }
  if (settings.orbit) analyses.push_back(make_sampled_orbit(settings, shape, plan.orbit.length()));
  if (settings.indicators) analyses.push_back(make_indicators(shape, plan.indicators.length()));
  return analyses;
}

}  // namespace lyap
