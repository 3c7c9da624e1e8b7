#include "run/couplings.h"

#include <algorithm>
#include <cmath>

namespace lyap {
namespace {

/// A unit is halved or doubled when that lowers ‖D⁻¹JD‖² by this share of its mean row. A coupling that
/// acts one way thus stays large enough for error control to see.
constexpr double kLeastDrop = 0.2;

}  // namespace

Couplings::Couplings(const Plan& plan, std::span<const double> parameters)
    : system_(plan.system()),
      linearised_(plan.field().linearised),
      parameters_(parameters.begin(), parameters.end()),
      state_(plan.shape().dimension),
      mean_squares_(system_.jacobian.entries.size()) {}

void Couplings::sample(const Propagator& orbit) {
  linearised_.set_parameters(system_.with_modes(parameters_, orbit.modes()));
  orbit.read_state(state_);
  const auto entries = linearised_(orbit.time().high, state_.data()).subspan(state_.size());
  ++samples_;
  for (std::size_t e = 0; e < mean_squares_.size(); ++e)
    mean_squares_[e] += (entries[e] * entries[e] - mean_squares_[e]) / samples_;
}

Couplings::Squares Couplings::squares(std::span<const double> units, double slowest_rate,
                                      std::size_t variable) const {
  const SparseJacobian& pattern = system_.jacobian;
  Squares sums{.whole = slowest_rate * slowest_rate};
  for (std::size_t i = 0; i < units.size(); ++i) {
    for (std::size_t e = pattern.row_starts[i]; e < pattern.row_starts[i + 1]; ++e) {
      const std::size_t j = pattern.columns[e];
      const double ratio = units[j] / units[i];
      const double square = mean_squares_[e] * ratio * ratio;
      sums.whole += square;
      if (i != j && i == variable) sums.row += square;
      if (i != j && j == variable) sums.column += square;
    }
  }
  return sums;
}

double Couplings::norm(std::span<const double> units, double slowest_rate) const {
  return std::sqrt(squares(units, slowest_rate, 0).whole);
}

/// Osborne's iteration. Each change lowers the norm by a fixed share towards its floor, so it ends.
std::vector<double> Couplings::balance(std::vector<double> units, double slowest_rate) const {
  for (bool has_changed = true; has_changed;) {
    has_changed = false;
    for (std::size_t i = 0; i < units.size(); ++i) {
      const auto [whole, row, column] = squares(units, slowest_rate, i);
      const double drop = 0.75 * std::max(row, column) - 3 * std::min(row, column);
      if (!(drop * static_cast<double>(units.size()) > kLeastDrop * whole)) continue;
      units[i] *= row > column ? 2 : 0.5;
      has_changed = true;
    }
  }
  return units;
}

}  // namespace lyap
