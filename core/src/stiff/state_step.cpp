#include "stiff/state_step.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lyap {
namespace {

using radau::kRounding;
using radau::kStages;

constexpr int kMostIterations = 8;
/// Sizes end here, clear of the subnormal numbers.
constexpr double kSmallestSize = 1e-280;
/// A variable that grows by more than the reciprocal of this in one step is only just leaving zero.
constexpr double kNewborn = 1e-3;
/// Below this part of its peak, a variable may be smaller than the rounding of the terms that drive it.
constexpr double kFaded = 1e-4;

}  // namespace

StateStep::StateStep(const StiffShape& shape)
    : dimension_(shape.dimension),
      accuracy_(shape.tolerance),
      memory_(std::exp(-2 * accuracy_.reach)),
      sizes_(dimension_),
      peaks_(dimension_),
      last_start_(dimension_),
      last_increments_(kStages * dimension_),
      increments_(kStages * dimension_),
      correction_(kStages * dimension_),
      start_rates_(dimension_),
      noise_(dimension_),
      scratch_(dimension_) {}

bool StateStep::solve(StiffField& field, StageSystem& system, double t, double h,
                      std::span<const double> state, std::uint64_t& evaluations) {
  const std::size_t n = dimension_;
  for (std::size_t i = 0; i < n; ++i) {
    sizes_[i] = std::max({sizes_[i], std::abs(state[i]), kSmallestSize});
    peaks_[i] = std::max(peaks_[i], std::abs(state[i]));
  }
  field.rates(t, state, start_rates_);
  field.jacobian(t, state, system.start_jacobian());
  evaluations += 2;
  // The Jacobian serves here only to temper the error estimate. It may be infinite at the edge of a domain.
  for (double& entry : system.start_jacobian()) entry = std::isfinite(entry) ? entry : 0;
  if (!system.factorise_start(h)) return false;
  estimate_noise(field, system, t, h, state, evaluations);
  guess(h, state);

  double previous = std::numeric_limits<double>::infinity();
  for (int iteration = 0, births = 0; iteration - births < kMostIterations; ++iteration) {
    evaluations += 2 * kStages;
    if (!find_correction(field, system, t, h, state)) return false;
    bool born = false;
    double change = 0;
    for (std::size_t i = 0; i < n; ++i) {
      born |= state[i] == 0 && increments_[2 * n + i] == 0 && correction_[2 * n + i] != 0;
      for (std::size_t s = 0; s < kStages; ++s) increments_[s * n + i] += correction_[s * n + i];
      const double allowed = accuracy_.tolerance * size_in_step(i, state) + noise_[i];
      for (std::size_t s = 0; s < kStages; ++s) {
        change = radau::worse(change, std::abs(correction_[s * n + i]) / allowed);
      }
    }
    if (change <= 1) return true;
    if (std::isinf(change)) return false;
    // Along a nonlinear chain of variables at zero, each iteration reaches only one more.
    if (born && std::cmp_less(births, n)) {
      ++births;
      continue;
    }
    if (change > previous / 2) {
      // Rounding that stops the iteration well within the error bound does no harm.
      if (change * accuracy_.tolerance < accuracy_.bound / 10) return true;
      if (iteration - births > 2) return false;
    }
    previous = change;
  }
  return false;
}

double StateStep::error(StageSystem& system, double h, std::span<const double> state, bool retry) {
  const std::size_t n = dimension_;
  std::vector<double>& estimate = scratch_;
  for (std::size_t i = 0; i < n; ++i) {
    estimate[i] = h * start_rates_[i];
    for (std::size_t s = 0; s < kStages; ++s) estimate[i] -= radau::kStartSlope[s] * increments_[s * n + i];
  }
  system.filter(estimate);
  if (retry) {
    // One filter leaves a fast transient at the start in the estimate, although the step has damped it.
    for (double& value : estimate) value *= radau::kRealEigenvalue;
    system.filter(estimate);
  }
  double worst = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double size = size_in_step(i, state);
    const double error = (std::abs(estimate[i]) - noise_[i]) / (accuracy_.bound * size);
    worst = radau::worse(worst, error);
    // Relative to a power of t, no step from zero is short enough. So the size that was in reach counts.
    if (retry && error > 1 && std::isfinite(size)) sizes_[i] = std::max(sizes_[i], kNewborn * size);
  }
  return worst;
}

void StateStep::accept(double h, std::span<double> state) {
  std::ranges::copy(state, last_start_.begin());
  last_increments_ = increments_;
  last_step_ = h;
  extrapolates_ = true;
  for (std::size_t i = 0; i < dimension_; ++i) {
    state[i] += increments_[2 * dimension_ + i];
    sizes_[i] *= memory_;
  }
}

void StateStep::interpolate(double fraction, std::span<double> state) const {
  const radau::PerStage weights = radau::cubic_weights(fraction);
  for (std::size_t i = 0; i < dimension_; ++i) {
    double increment = 0;
    for (std::size_t s = 0; s < kStages; ++s) increment += weights[s] * last_increments_[s * dimension_ + i];
    state[i] = last_start_[i] + increment;
  }
}

/// Without this floor, a variable that is zero by cancellation would hold the steps to its rounding errors.
void StateStep::estimate_noise(StiffField& field, StageSystem& system, double t, double h,
                               std::span<const double> state, std::uint64_t& evaluations) {
  bool faded = false;
  for (std::size_t i = 0; i < dimension_; ++i) {
    noise_[i] = std::abs(start_rates_[i]);
    faded |= sizes_[i] < kFaded * peaks_[i];
  }
  system.add_magnitudes(state, noise_);
  for (double& value : noise_) value *= kRounding;
  if (faded) {
    add_measured_noise(field, system, t, state);
    evaluations += 2;
  }
  system.spread_noise(h, noise_);
}

/// Near y = 0, 1 − exp(y) is rounded like 1 but y × x like y. A central difference tells them apart.
void StateStep::add_measured_noise(StiffField& field, const StageSystem& system, double t,
                                   std::span<const double> state) {
  const std::size_t n = dimension_;
  const std::span<double> span = std::span(increments_).first(n);
  const std::span<double> below = std::span(increments_).subspan(n, n);
  const std::span<double> above = std::span(increments_).last(n);
  for (std::size_t i = 0; i < n; ++i) {
    span[i] = sizes_[i] < kFaded * peaks_[i] ? 1e-13 * radau::irregular(i) * peaks_[i] : 0;
    scratch_[i] = state[i] - span[i];
  }
  field.rates(t, scratch_, below);
  for (std::size_t i = 0; i < n; ++i) {
    const double upper = state[i] + span[i];
    span[i] = upper - scratch_[i];
    scratch_[i] = upper;
  }
  field.rates(t, scratch_, above);
  system.add_product(span, below);
  std::ranges::fill(scratch_, 0.0);
  system.add_magnitudes(peaks_, scratch_);
  for (std::size_t i = 0; i < n; ++i) {
    const double measured = 16 * std::abs(above[i] - below[i]);
    if (std::isfinite(measured)) noise_[i] += std::min(measured, 16 * kRounding * scratch_[i]);
  }
}

void StateStep::guess(double h, std::span<const double> state) {
  const std::size_t n = dimension_;
  bool continues = extrapolates_ && h < 10 * last_step_;
  for (std::size_t i = 0; continues && i < n; ++i) {
    continues = state[i] == last_start_[i] + last_increments_[2 * n + i];
  }
  std::ranges::fill(increments_, 0.0);
  for (std::size_t s = 0; continues && s < kStages; ++s) {
    radau::PerStage weights = radau::cubic_weights(1 + radau::kNodes[s] * h / last_step_);
    weights.back() -= 1;
    for (std::size_t other = 0; other < kStages; ++other) {
      for (std::size_t i = 0; i < n; ++i) {
        increments_[s * n + i] += weights[other] * last_increments_[other * n + i];
      }
    }
  }
}

/// One step of Newton's method on A⁻¹ Z = h f(y + Z).
bool StateStep::find_correction(StiffField& field, StageSystem& system, double t, double h,
                                std::span<const double> state) {
  const std::size_t n = dimension_;
  for (std::size_t s = 0; s < kStages; ++s) {
    const std::span<double> residual = std::span(correction_).subspan(s * n, n);
    for (std::size_t i = 0; i < n; ++i) scratch_[i] = state[i] + increments_[s * n + i];
    field.rates(t + radau::kNodes[s] * h, scratch_, residual);
    field.jacobian(t + radau::kNodes[s] * h, scratch_, system.stage_jacobian(s));
    for (std::size_t i = 0; i < n; ++i) {
      residual[i] *= h;
      for (std::size_t other = 0; other < kStages; ++other) {
        residual[i] -= radau::kSlopes[s][other] * increments_[other * n + i];
      }
    }
  }
  if (!system.factorise_stages(h)) return false;
  system.solve_stages(correction_);
  return true;
}

double StateStep::size_in_step(std::size_t i, std::span<const double> state) const {
  return std::max(sizes_[i], std::abs(state[i] + increments_[2 * dimension_ + i]));
}

}  // namespace lyap
