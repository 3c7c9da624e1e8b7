#include "statistics/critical_point.h"

#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "system/system.h"

namespace lyap {
namespace {

/// ln ε, shared among the points of a cycle of period five.
constexpr double kLeastContraction = -6.5;
constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
/// A determinant that jumps at a kink is no sign of a critical point.
constexpr double kLargestDeterminant = 1e-12;

}  // namespace

bool is_superstable_to_rounding(const System& system, const Point& point, double contraction) {
  if (!system.volume_rate || contraction > kLeastContraction || !std::isfinite(contraction)) {
    return false;
  }
  std::vector<double> state(point.variables.begin(), point.variables.end());
  const auto determinant = [&] {
    return evaluate(system.graph, std::array{*system.volume_rate}, {state, point.parameters, point.time})[0];
  };
  const double here = determinant();
  for (std::size_t index = 0; index < state.size() && std::abs(here) < kLargestDeterminant; ++index) {
    state[index] *= 1 + kRounding;
    if (std::abs(determinant() - here) > std::abs(here)) {
      return true;
    }
    state[index] = point.variables[index];
  }
  return false;
}

}  // namespace lyap
