#include "analysis/inverse_product.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace lyap {
namespace {

/// e^x, with what is far below rounding taken as zero: subnormal numbers are slow.
double weight_of(double log_weight) {
  return log_weight < -300 ? 0 : std::exp(log_weight);
}

}  // namespace

void InverseProduct::divide(std::span<const double> triangle, std::span<const double> log_diagonal) {
  const std::size_t size = directions_.count();
  for (std::size_t j = 0; j < size; ++j) {
    combine(1, -1, triangle.subspan(j * size, j));
    log_lengths_[j] -= log_diagonal[j];
  }
}

void InverseProduct::extend(const InverseProduct& later) {
  for (std::size_t j = directions_.count(); j-- > 0;) {
    combine(later.directions_[j][j], 1, later.directions_[j].first(j));
    log_lengths_[j] += later.log_lengths_[j];
  }
}

void InverseProduct::combine(double own, double sign, std::span<const double> others) {
  const std::size_t j = others.size();
  double scale = own != 0 ? log_lengths_[j] : -std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < j; ++i) {
    if (others[i] != 0) scale = std::max(scale, log_lengths_[i]);
  }
  const std::span<double> column = directions_[j].first(j + 1);
  const double own_weight = own != 0 ? own * weight_of(log_lengths_[j] - scale) : 0;
  for (double& value : column) value *= own_weight;
  for (std::size_t i = 0; i < j; ++i) {
    if (others[i] == 0) continue;
    const double weight = sign * others[i] * weight_of(log_lengths_[i] - scale);
    if (weight != 0) add_multiple(column, weight, directions_[i].first(i + 1));
  }
  const double log_length = normalise(column);
  if (std::isfinite(log_length)) {
    log_lengths_[j] = scale + log_length;
  } else {
    // Columns that had become parallel cancelled exactly. Any direction outside the earlier ones will do.
    column[j] = 1;
  }
}

}  // namespace lyap
