#include "propagator/blocked.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "integrator/dop853.h"
#include "integrator/step.h"
#include "method/gram_schmidt.h"
#include "propagator/block_step.h"

namespace lyap {
namespace {

using dop853::kStages;

/// Error control sees a direction only while it has not shrunk much against the others, so the vectors are
/// renormalised when their growths have spread by about e^3.
constexpr double kTargetSpread = 3;
constexpr double kLongestRound = 16;

class BlockedPropagator final : public StepwisePropagator {
 public:
  BlockedPropagator(const System& system, const Field& field, const FrameShape& frame, double tolerance)
      : StepwisePropagator(frame.dimension, frame.columns, frame.with_triangle),
        system_(system),
        linearised_(field.linearised),
        tolerance_(tolerance),
        n_(frame.dimension),
        k_(frame.columns),
        pattern_(system.jacobian),
        block_size_(pattern_.block_size()),
        next_state_(n_),
        slopes_(system.is_map ? 0 : kStages * n_),
        entries_((system.is_map ? 1 : kStages) * pattern_.stride),
        scratch_(system.is_map ? 0 : block_scratch_size(pattern_)),
        columns_(n_ * k_) {
    now_.vectors.resize((k_ + kBlockColumns - 1) / kBlockColumns * block_size_);
    now_.scales.resize(n_);
    next_vectors_.resize(now_.vectors.size());
  }

  void use_parameters(std::span<const double> parameters) override { linearised_.set_parameters(parameters); }

 private:
  Outcome attempt(double step) override { return system_.is_map ? iterate() : integrate(step); }

  Outcome iterate() {
    const std::span<const double> values = linearised_(now_.time.high, now_.state.data());
    ++effort_.evaluations;
    std::copy_n(values.data() + n_, system_.jacobian.entries.size(), entries_.data());
    for (std::size_t first = 0; first < now_.vectors.size(); first += block_size_) {
      multiply_block(pattern_, entries_.data(), &now_.vectors[first], &next_vectors_[first]);
    }
    std::copy_n(values.begin(), n_, now_.state.begin());
    now_.vectors.swap(next_vectors_);
    now_.growth.log_volume +=
        system_.volume_rate ? std::log(std::fabs(values.back())) : std::numeric_limits<double>::quiet_NaN();
    return {true, 1};
  }

  Outcome integrate(double step) {
    const double volume = find_stages(step);
    SquaredErrors errors = state_errors();
    const double weight = 1 / (static_cast<double>(k_) * tolerance_ * tolerance_);
    for (std::size_t first = 0; first < now_.vectors.size(); first += block_size_) {
      const SquaredErrors block =
          step_block(pattern_, entries_.data(), &now_.vectors[first], &next_vectors_[first], scratch_.data());
      errors.fifth += weight * block.fifth;
      errors.third += weight * block.third;
    }
    const double error =
        errors.fifth / std::sqrt(errors.fifth + dop853::kBlend * errors.third + kSmallestScale);
    if (!std::isfinite(error)) return {false, dop853::kSmallestFactor * step};
    const double factor = dop853::kSafety / std::sqrt(std::sqrt(std::sqrt(error)));
    const Outcome outcome{error <= 1, step * std::clamp(factor, dop853::kSmallestFactor, kLargestStepGrowth)};
    if (outcome.is_accepted) {
      now_.state.swap(next_state_);
      now_.vectors.swap(next_vectors_);
      now_.growth.log_volume += volume;
      for (std::size_t i = 0; i < n_; ++i) {
        now_.scales[i] = std::max(kScaleDecay * now_.scales[i], std::fabs(now_.state[i]));
      }
    }
    return outcome;
  }

  /// Steps the state, and keeps h f and h J of every stage. Returns the integral of the divergence.
  double find_stages(double step) {
    const std::size_t entry_count = system_.jacobian.entries.size();
    double volume = 0;
    for (std::size_t s = 0; s < kStages; ++s) {
      combine_stages(now_.state.data(), dop853::kMatrix.at(s), slopes_.data(), n_, next_state_.data());
      const auto values = linearised_(now_.time.high + dop853::kNodes.at(s) * step, next_state_.data());
      scale_values(step, values.data(), n_, &slopes_[s * n_]);
      scale_values(step, values.data() + n_, entry_count, entries_.data() + s * pattern_.stride);
      volume += dop853::kSolution.at(s) * step * values.back();
    }
    combine_stages(now_.state.data(), dop853::kSolution, slopes_.data(), n_, next_state_.data());
    effort_.evaluations += kStages;
    return volume;
  }

  SquaredErrors state_errors() {
    double* const fifth = scratch_.data();
    double* const third = fifth + n_;
    combine_stages(nullptr, dop853::kFifthOrderError, slopes_.data(), n_, fifth);
    combine_stages(nullptr, dop853::kThirdOrderError, slopes_.data(), n_, third);
    double largest = 0;
    for (const double value : now_.state) largest = std::max(largest, std::fabs(value));
    const double least = smallest_scale_share(tolerance_) * largest + kSmallestScale;
    SquaredErrors errors;
    for (std::size_t i = 0; i < n_; ++i) {
      const double scale =
          std::max({now_.scales[i], std::fabs(now_.state[i]), std::fabs(next_state_[i]), least});
      const double weight = 1 / (tolerance_ * scale);
      errors.fifth += (weight * fifth[i]) * (weight * fifth[i]);
      errors.third += (weight * third[i]) * (weight * third[i]);
    }
    return errors;
  }

  bool renormalise() override {
    read_frame(columns_);
    const std::optional<double> spread = orthonormalise(columns_, n_, now_.growth);
    if (!spread) return false;
    write_frame(columns_);
    // One iteration of a map can be as near singular as it likes.
    if (!system_.is_map) {
      const double round = kTargetSpread * static_cast<double>(now_.since) / (*spread + kSmallestScale);
      const double longest = std::min(2 * static_cast<double>(now_.round), kLongestRound);
      now_.round = static_cast<std::uint64_t>(std::clamp(round, 1.0, longest));
    }
    return true;
  }

  [[nodiscard]] std::size_t place_of(std::size_t column) const {
    return column / kBlockColumns * block_size_ + column % kBlockColumns;
  }

  void write_frame(std::span<const double> frame) override {
    for (std::size_t c = 0; c < k_; ++c) {
      double* const column = &now_.vectors[place_of(c)];
      for (std::size_t i = 0; i < n_; ++i) column[i * kBlockColumns] = frame[c * n_ + i];
    }
  }

  void read_frame(std::span<double> frame) const override {
    for (std::size_t c = 0; c < k_; ++c) {
      const double* const column = &now_.vectors[place_of(c)];
      for (std::size_t i = 0; i < n_; ++i) frame[c * n_ + i] = column[i * kBlockColumns];
    }
  }

  const System& system_;
  Evaluator linearised_;
  double tolerance_;
  std::size_t n_;
  std::size_t k_;
  BlockPattern pattern_;
  std::size_t block_size_;
  std::vector<double> next_state_;
  AlignedDoubles next_vectors_;
  AlignedDoubles slopes_;
  AlignedDoubles entries_;
  AlignedDoubles scratch_;
  AlignedDoubles columns_;
};

}  // namespace

std::unique_ptr<StepwisePropagator> blocked_propagator(const System& system, const Field& field,
                                                       const FrameShape& frame, double tolerance) {
  return std::make_unique<BlockedPropagator>(system, field, frame, tolerance);
}

}  // namespace lyap
