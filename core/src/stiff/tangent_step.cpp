#include "stiff/tangent_step.h"

#include <algorithm>
#include <cmath>

#include "analysis/columns.h"

namespace lyap {
namespace {

using radau::kRounding;
using radau::kStages;

/// Credit is decay in e-folds.
constexpr double kReleasingCredit = 40;
constexpr double kMostCredit = 80;
/// A decay is followed if that takes at most this many times the steps that the rest need.
constexpr double kAffordableRatio = 20;
/// A step shows at least 2.7 e-folds of any faster decay, so this allowance never hides one.
constexpr double kLargestAllowance = 1.5;
/// About a second's work, in entries of the Jacobian and the frame times columns.
constexpr double kCheapWork = 1e7;
/// Even the slowest column is released rather than followed for more steps than this.
constexpr double kMostSteps = 1e7;
/// The estimate is cautious: up to this many times its bound, a rate is still right to six digits.
constexpr double kStillResolved = 1e3;
/// No variable's scale counts as smaller than this part of the largest.
constexpr double kSmallestScale = 1e-40;

double cheap_steps(const StiffShape& shape) {
  const std::size_t work = 30 + shape.columns * (shape.pattern.size() + shape.dimension * shape.columns);
  return kCheapWork / static_cast<double>(work);
}

}  // namespace

double steps_to_release(double tolerance) {
  return kReleasingCredit / radau::Accuracy(tolerance).reach;
}

TangentStep::TangentStep(const StiffShape& shape)
    : dimension_(shape.dimension),
      columns_(shape.columns),
      accuracy_(shape.tolerance),
      duration_(shape.duration),
      cheap_rate_(duration_ > 0 ? accuracy_.reach * cheap_steps(shape) / duration_ : 0),
      credits_(columns_),
      savings_(columns_, shape.is_trial ? 0 : accuracy_.reach * cheap_steps(shape) / 4),
      stages_(kStages * dimension_ * columns_),
      estimates_(dimension_ * columns_),
      noise_(dimension_ * columns_),
      frame_(dimension_ * columns_),
      log_growth_(columns_),
      errors_(columns_) {
  // The volume gives the last column of a full spectrum for nothing.
  if (columns_ == dimension_) savings_.back() = 0;
  add_multiple(credits_, -1, savings_);
}

double TangentStep::carry(StageSystem& system, double h, std::span<const double> tangents,
                          std::span<const double> scales, bool retry) {
  log_volume_ = h * dot(radau::kWeights, system.stage_traces());
  if (columns_ == 0) return 0;
  solve(system, tangents, retry);
  estimate_noise(system, h, tangents);
  measure_errors(tangents, scales);
  if (!estimate_unresolved(system, h, tangents)) forget();
  double worst = 0;
  bool any_released = false;
  for (std::size_t j = 0; j < columns_; ++j) {
    any_released |= released(j);
    if (!released(j) || !std::isfinite(dot(carried(j), carried(j)))) worst = radau::worse(worst, errors_[j]);
  }
  return any_released ? radau::worse(worst, trace_error(system)) : worst;
}

void TangentStep::accept(double h, double state_error, std::span<double> tangents) {
  elapsed_ += h;
  const double allowance = affordable_decay(h, state_error);
  for (std::size_t j = 0; j < columns_; ++j) {
    credits_[j] = std::clamp(credits_[j] - log_growth_[j] - allowance, -savings_[j], kMostCredit);
    if (released(j)) savings_[j] = 0;
    std::ranges::copy(carried(j), &tangents[j * dimension_]);
  }
}

void TangentStep::forget() {
  for (double& credit : credits_) credit = std::min(credit, 0.0);
  unresolved_.clear();
}

/// The stages W solve (A⁻¹ − hJ) W = A⁻¹ V. Neither this nor the estimate forms J V, whose terms cancel.
void TangentStep::solve(StageSystem& system, std::span<const double> tangents, bool retry) {
  const std::size_t n = dimension_;
  for (std::size_t j = 0; j < columns_; ++j) {
    StageSystem::start_tangent(tangents.subspan(j * n, n), std::span(stages_).subspan(kStages * j * n));
  }
  system.solve_stages(stages_);
  for (std::size_t j = 0; j < columns_; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      const double start = tangents[j * n + i];
      double sum = radau::kRealEigenvalue * start;
      for (std::size_t s = 0; s < kStages; ++s) {
        sum -= radau::kStartSlope[s] * (stages_[(kStages * j + s) * n + i] - start);
      }
      estimates_[j * n + i] = sum;
    }
  }
  system.filter(estimates_);
  add_multiple(estimates_, -1, tangents);
  if (retry) {
    for (double& value : estimates_) value *= radau::kRealEigenvalue;
    system.filter(estimates_);
  }
}

void TangentStep::estimate_noise(StageSystem& system, double h, std::span<const double> tangents) {
  const std::size_t n = dimension_;
  std::ranges::fill(noise_, 0.0);
  for (std::size_t j = 0; j < columns_; ++j) {
    system.add_magnitudes(tangents.subspan(j * n, n), std::span(noise_).subspan(j * n, n));
  }
  system.spread_noise(h, noise_);
  for (std::size_t e = 0; e < noise_.size(); ++e)
    noise_[e] = kRounding * (noise_[e] + 2 * std::abs(tangents[e]));
}

/// A column's error counts twice: as a whole, and across the earlier columns relative to R_jj.
void TangentStep::measure_errors(std::span<const double> tangents, std::span<const double> scales) {
  const std::size_t n = dimension_;
  bool follows_released = false;
  for (std::size_t j = 0; j < columns_; ++j) {
    const double whole = follows_released ? 0 : whole_error(j, tangents, scales);
    follows_released |= released(j);
    const std::span<double> direction = std::span(frame_).subspan(j * n, n);
    const std::span<double> estimate = std::span(estimates_).subspan(j * n, n);
    std::ranges::copy(carried(j), direction.begin());
    double square = dot(direction, direction);
    // With variables in very different units, one pass may leave more rounding than height.
    for (double before = square; j > 0; before = square) {
      for (std::size_t earlier = 0; earlier < j; ++earlier) {
        const std::span<const double> other = std::span(frame_).subspan(earlier * n, n);
        add_multiple(direction, -dot(other, direction), other);
        add_multiple(estimate, -dot(other, estimate), other);
      }
      square = dot(direction, direction);
      if (!(square < 1e-4 * before)) break;
    }
    log_growth_[j] = normalise(direction);
    double across = 0;
    for (std::size_t i = 0; i < n; ++i) across = radau::worse(across, above_noise(j * n + i));
    errors_[j] = radau::worse(whole, across / (accuracy_.bound * std::sqrt(square)));
  }
}

/// Both in the model's units and with each variable in units of its own size.
double TangentStep::whole_error(std::size_t column, std::span<const double> tangents,
                                std::span<const double> scales) const {
  const std::span<const double> vector = carried(column);
  const double largest = *std::ranges::max_element(scales);
  double error = 0;
  double length = 0;
  double scaled_error = 0;
  double scaled_length = 0;
  for (std::size_t i = 0; i < dimension_; ++i) {
    const double estimate = above_noise(column * dimension_ + i);
    const double weight = scales[i] > 0 ? std::min(largest / scales[i], 1 / kSmallestScale) : 1;
    error = radau::worse(error, estimate);
    // A component fed by a much larger one has only begun to grow towards its size.
    const double start = tangents[column * dimension_ + i];
    const double size = std::max(std::abs(start), std::abs(vector[i] - start) / accuracy_.reach);
    length = std::max(length, size);
    scaled_error = std::max(scaled_error, weight * estimate);
    scaled_length = std::max(scaled_length, weight * size);
  }
  return radau::worse(scaled_error / scaled_length, error / length) / accuracy_.bound;
}

bool TangentStep::estimate_unresolved(const StageSystem& system, double h, std::span<const double> tangents) {
  unresolved_.clear();
  double shown = 0;
  double remaining_volume = log_volume_;
  for (std::size_t j = 0; j < columns_; ++j) {
    if (!released(j) || (errors_[j] <= kStillResolved && log_growth_[j] > -kLargestAllowance)) {
      remaining_volume -= log_growth_[j];
      continue;
    }
    const double rate = system.mean_rate(tangents.subspan(j * dimension_, dimension_),
                                         std::span(frame_).subspan(j * dimension_, dimension_));
    // The length of a decaying vector may swing, but then at a rate far beyond the step's reach.
    if (log_growth_[j] > 0 && rate > 0 && h * rate < 2 * radau::kRealEigenvalue) {
      credits_[j] = 0;
      continue;
    }
    unresolved_.push_back({j, std::min({h * rate, log_growth_[j], -kRounding})});
    // A column that rounding has left with no height shows no more than a double can.
    shown += std::max(log_growth_[j], -kReleasingCredit);
  }
  if (unresolved_.empty() || columns_ < dimension_) return true;
  if (!(remaining_volume < std::min(shown / 2, 0.0))) return false;
  double estimated = 0;
  for (UnresolvedColumn& column : unresolved_) {
    column.log_growth = std::max(column.log_growth, remaining_volume);
    estimated += column.log_growth;
  }
  for (UnresolvedColumn& column : unresolved_) column.log_growth *= remaining_volume / estimated;
  return true;
}

/// The volume stands in for released columns, so its quadrature is controlled in their place: by how far
/// the parabola through the stages misses the trace at the start.
double TangentStep::trace_error(const StageSystem& system) const {
  const radau::PerStage traces = system.stage_traces();
  const double start = system.start_trace();
  double miss = start;
  double size = std::abs(start);
  for (std::size_t s = 0; s < kStages; ++s) {
    miss -= radau::kStartSlope[s] * radau::kNodes[s] * traces[s];
    size = std::max(size, std::abs(traces[s]));
  }
  return size == 0 ? 0 : std::abs(miss) / (radau::kRealEigenvalue * accuracy_.bound * size);
}

/// The e-folds in this step at the fastest rate worth following.
double TangentStep::affordable_decay(double h, double state_error) const {
  // A single column's growth is the volume's, so it need never be followed.
  double easiest = std::numeric_limits<double>::infinity();
  for (std::size_t j = 0; dimension_ > 1 && j < columns_; ++j) {
    if (!released(j)) easiest = std::min(easiest, errors_[j]);
  }
  const auto decay_for = [&](double error) {
    return kAffordableRatio * accuracy_.reach / radau::step_factor(error);
  };
  const double most = h * accuracy_.reach * kMostSteps / std::max(duration_, elapsed_);
  const double for_columns = std::isinf(easiest) ? 0 : std::min(decay_for(easiest), most);
  return std::min(kLargestAllowance, std::max({decay_for(state_error), for_columns, h * cheap_rate_}));
}

double TangentStep::above_noise(std::size_t entry) const {
  return std::abs(estimates_[entry]) - noise_[entry];
}

bool TangentStep::released(std::size_t column) const {
  return credits_[column] >= kReleasingCredit;
}

std::span<const double> TangentStep::carried(std::size_t column) const {
  return std::span(stages_).subspan((kStages * column + kStages - 1) * dimension_, dimension_);
}

}  // namespace lyap
