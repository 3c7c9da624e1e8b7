#include "stiff/flow_correction.h"

#include <algorithm>
#include <cmath>

#include "stiff/accuracy.h"

namespace lyap {
namespace {

constexpr double kLeastSquaredCosine = 0.99;

}  // namespace

FlowCorrection::FlowCorrection(const StiffShape& shape)
    : is_autonomous_(shape.is_autonomous),
      bound_(radau::Accuracy(shape.tolerance).bound),
      weights_(shape.dimension),
      stages_(radau::kStages * shape.dimension) {}

bool FlowCorrection::prepare(std::span<const double> vector, std::span<const double> rates,
                             std::span<const double> scales) {
  if (!is_autonomous_) return false;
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

void FlowCorrection::apply(StageSystem& system, std::span<const double> end_rates, std::span<double> vector) {
  system.solve_stages(stages_);
  const std::span<const double> carried = std::span(stages_).last(vector.size());
  double miss = 0;
  double size = 0;
  for (std::size_t i = 0; i < vector.size(); ++i) {
    miss = radau::worse(miss, weights_[i] * std::abs(end_rates[i] - carried[i]));
    size = std::max(size, weights_[i] * std::abs(carried[i]));
  }
  // A larger miss is an error of f itself, in which the fast rates multiply the state's error.
  if (!(miss < bound_ * size)) return;
  for (std::size_t i = 0; i < vector.size(); ++i) vector[i] += share_ * (end_rates[i] - carried[i]);
}

}  // namespace lyap
