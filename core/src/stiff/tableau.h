#pragma once

#include <array>
#include <cstddef>

/// Radau IIA as a collocation method: a cubic through the start of the step and three stages.
namespace lyap::radau {

constexpr std::size_t kStages = 3;
using PerStage = std::array<double, kStages>;

constexpr double kRootOfSix = 2.449489742783178098;
constexpr PerStage kNodes = {(4 - kRootOfSix) / 10, (4 + kRootOfSix) / 10, 1};
constexpr PerStage kWeights = {(16 - kRootOfSix) / 36, (16 + kRootOfSix) / 36, 1.0 / 9};

/// A⁻¹, which turns the stages' increments into h times the cubic's slope at each node.
constexpr std::array<PerStage, kStages> kSlopes = {{
    {2 + kRootOfSix / 2, -1.2 + 29 * kRootOfSix / 30, 0.4 - 4 * kRootOfSix / 15},
    {-1.2 - 29 * kRootOfSix / 30, 2 - kRootOfSix / 2, 0.4 + 4 * kRootOfSix / 15},
    {-1 + 8 * kRootOfSix / 3, -1 - 8 * kRootOfSix / 3, 5},
}};
/// The same for the slope at the start.
constexpr PerStage kStartSlope = {(13 + 7 * kRootOfSix) / 3, (13 - 7 * kRootOfSix) / 3, 1.0 / 3};
/// γ, the real eigenvalue of A⁻¹.
constexpr double kRealEigenvalue = 3.637834252744495732;
/// For y′ = λy the error estimate is this times (hλ)⁴ y.
constexpr double kErrorConstant = 1 / (60 * kRealEigenvalue);

/// The weight of each stage's increment in the cubic, at a fraction of the step.
constexpr PerStage cubic_weights(double fraction) {
  PerStage weights{};
  for (std::size_t s = 0; s < kStages; ++s) {
    double numerator = fraction;
    double denominator = kNodes[s];
    for (std::size_t other = 0; other < kStages; ++other) {
      if (other == s) continue;
      numerator *= fraction - kNodes[other];
      denominator *= kNodes[s] - kNodes[other];
    }
    weights[s] = numerator / denominator;
  }
  return weights;
}

}  // namespace lyap::radau
