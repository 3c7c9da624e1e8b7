#include "event/side.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace lyap {
namespace {

/// The distance over a step, by Hermite's interpolation in the fraction of the step.
struct Cubic {
  Cubic(const Side& start, const Side& end, double step)
      // An orbit that has just crossed may start a hair outside.
      : c0(std::max(start.distance, 0.0)), c1(step * start.rate) {
    const double change = end.distance - start.distance;
    c2 = 3 * change - 2 * c1 - step * end.rate;
    c3 = change - c1 - c2;
  }

  [[nodiscard]] double at(double x) const { return c0 + x * (c1 + x * (c2 + x * c3)); }
  [[nodiscard]] double slope(double x) const { return c1 + x * (2 * c2 + 3 * x * c3); }

  /// The local minimum for sign +1 and the maximum for −1, wherever it lies; NaN if there is none.
  [[nodiscard]] double extremum(double sign) const {
    const double root = sign * std::sqrt(c2 * c2 - 3 * c1 * c3);
    return sign * c2 > 0 ? -c1 / (c2 + root) : (root - c2) / (3 * c3);
  }

  /// The first root on the way down to `outside`, by Newton's method kept within a bracket.
  [[nodiscard]] double descent_before(double outside) const {
    const double top = extremum(-1);
    double inside = top > 0 && top < outside ? top : 0;
    double x = outside;
    for (int round = 0; round < 60; ++round) {
      (at(x) < 0 ? outside : inside) = x;
      const double next = x - at(x) / slope(x);
      if (std::fabs(next - x) <= 1e-14 * x) return next;
      x = next > inside && next < outside ? next : (inside + outside) / 2;
    }
    return x;
  }

  double c0;
  double c1;
  double c2;
  double c3;
};

/// The errors of the trapezoidal rule for the change in the rate, and of its corrected form for the change
/// in the distance.
double rate_residual(const Side& start, const Side& end, double step) {
  return std::fabs(step * (end.rate - start.rate - step * (start.acceleration + end.acceleration) / 2));
}

double distance_residual(const Side& start, const Side& end, double step) {
  const double mean_rate = (start.rate + end.rate) / 2 + step * (start.acceleration - end.acceleration) / 12;
  return std::fabs(end.distance - start.distance - step * mean_rate);
}

}  // namespace

double Side::time_to_surface() const {
  const double inside = std::max(distance, 0.0);
  const double root = std::sqrt(rate * rate - 2 * inside * acceleration);
  const double time = rate < 0 ? 2 * inside / (root - rate) : (rate + root) / -acceleration;
  return time >= 0 && (rate < 0 || acceleration < 0) ? time : std::numeric_limits<double>::infinity();
}

double Resolution::reach(const Side& side) const {
  const double speed = std::fabs(side.rate);
  return time * speed + std::min(side.noise, rounding_time * speed);
}

bool is_resolved(const Side& start, const Side& end, double step) {
  const double scale = std::fabs(start.distance) + std::fabs(end.distance) +
                       step * (std::fabs(start.rate) + std::fabs(end.rate)) / 4 + 1e3 * end.noise;
  // A guard that is NaN belongs to a branch that is not in use.
  return !(distance_residual(start, end, step) > 0.02 * scale ||
           rate_residual(start, end, step) > 0.5 * scale);
}

std::optional<double> fraction_to_keep(const Side& start, const Side& end, double step,
                                       const Resolution& resolution) {
  const Cubic cubic(start, end, step);
  const double bottom = cubic.extremum(1);
  if (bottom > 0 && bottom < 1) {
    const double least = cubic.at(bottom);
    if (least < -end.noise) return cubic.descent_before(bottom);
    const double doubt = distance_residual(start, end, step) + rate_residual(start, end, step) / 4;
    if (least < doubt + 1e-4 * cubic.c0 && doubt > end.noise && bottom > 0.02 && bottom < 0.98) return bottom;
  }
  const bool is_outside = cubic.at(1) < -end.noise;
  if (!is_outside || (end.rate < 0 && end.distance >= -resolution.reach(end))) return {};
  return cubic.descent_before(1);
}

}  // namespace lyap
