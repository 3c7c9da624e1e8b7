#include "statistics/derived.h"

#include <algorithm>
#include <optional>

namespace lyap::statistics {
namespace {

/// j + (λ₁ + … + λⱼ) / |λⱼ₊₁|, for the largest j whose sum is not negative.
std::optional<double> kaplan_yorke(std::span<const double> exponents, std::size_t dimension) {
  double sum = 0;
  for (std::size_t index = 0; index < exponents.size(); ++index) {
    if (sum + exponents[index] < 0) {
      return static_cast<double>(index) - sum / exponents[index];
    }
    sum += exponents[index];
  }
  return exponents.size() == dimension ? std::optional(static_cast<double>(dimension)) : std::nullopt;
}

}  // namespace

void derive_quantities(std::span<const double> exponents, std::size_t dimension, Result& result) {
  if (exponents.empty()) {
    return;
  }
  result.kaplan_yorke_dimension = kaplan_yorke(exponents, dimension);
  if (exponents.size() == dimension || exponents.back() <= 0) {
    double sum = 0;
    for (const double exponent : exponents) {
      sum += std::max(exponent, 0.0);
    }
    result.positive_sum = sum;
  }
  if (exponents.front() > 0) {
    result.lyapunov_time = 1 / exponents.front();
  }
}

}  // namespace lyap::statistics
