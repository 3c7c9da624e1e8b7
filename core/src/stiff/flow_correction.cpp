#include "stiff/flow_correction.h"

#include <algorithm>
#include <cmath>

#include "stiff/accuracy.h"

namespace lyap {
namespace {

constexpr double kLeastSquaredCosine = 0.99;
constexpr double kHarmlessCancellation = 100;
constexpr double kRoundingOfRates = radau::kRounding / 8;
constexpr double kLargestShareOfForcing = 0.1;

/// The largest component, both in the model's units and with each variable in units of its own size.
struct Size {
  double plain = 0;
  double scaled = 0;

  void include(double component, double weight) {
    plain = radau::worse(plain, std::abs(component));
    scaled = radau::worse(scaled, weight * std::abs(component));
  }

  [[nodiscard]] bool is_below(double share, const Size& other) const {
    return plain < share * other.plain && scaled < share * other.scaled;
  }
};

}  // namespace

FlowCorrection::FlowCorrection(const StiffShape& shape)
    : is_autonomous_(shape.is_autonomous),
      bound_(radau::Accuracy(shape.tolerance).bound),
      weights_(shape.dimension),
      stages_(radau::kStages * shape.dimension),
      end_rates_(shape.dimension),
      later_rates_(shape.dimension),
      term_sizes_(shape.dimension) {}

bool FlowCorrection::prepare(std::span<const double> vector, std::span<const double> rates,
                             std::span<const double> scales) {
  double product = 0;
  double rates_square = 0;
  double vector_square = 0;
  for (std::size_t i = 0; i < vector.size(); ++i) {
    if (scales[i] == 0 && vector[i] != 0) return false;
    weights_[i] = scales[i] > 0 ? 1 / scales[i] : 0;
    const double rate = weights_[i] * rates[i];
    const double component = weights_[i] * vector[i];
    product += rate * component;
    rates_square += rate * rate;
    vector_square += component * component;
  }
  share_ = product / rates_square;
  if (!std::isfinite(share_) || !(share_ * product > kLeastSquaredCosine * vector_square)) return false;
  StageSystem::start_tangent(rates, stages_);
  return true;
}

std::uint64_t FlowCorrection::apply(StiffField& field, StageSystem& system, double t, double h,
                                    std::span<const double> state, std::span<double> vector) {
  field.rates(t, state, end_rates_);
  if (!is_autonomous_) field.rates(t + h, state, later_rates_);
  system.solve_stages(stages_);
  std::ranges::fill(term_sizes_, 0.0);
  system.add_magnitudes(state, term_sizes_);
  const std::span<const double> carried = std::span(stages_).last(vector.size());
  Size miss;
  Size size;
  Size forcing;
  Size terms;
  for (std::size_t i = 0; i < vector.size(); ++i) {
    miss.include(end_rates_[i] - carried[i], weights_[i]);
    size.include(carried[i], weights_[i]);
    terms.include(term_sizes_[i], weights_[i]);
    if (!is_autonomous_) forcing.include(later_rates_[i] - end_rates_[i], weights_[i]);
  }
  // Where the terms of f cancel, the miss may be f's own: its rounding, or the state's error times fast
  // rates.
  const bool is_above_rounding =
      terms.is_below(kHarmlessCancellation, size) || terms.is_below(1 / kRoundingOfRates, miss);
  if (is_above_rounding && miss.is_below(bound_, size) && forcing.is_below(kLargestShareOfForcing, miss)) {
    for (std::size_t i = 0; i < vector.size(); ++i) {
      // A vector in an invariant subspace stays there.
      if (vector[i] != 0) vector[i] += share_ * (end_rates_[i] - carried[i]);
    }
  }
  return is_autonomous_ ? 1 : 2;
}

}  // namespace lyap
