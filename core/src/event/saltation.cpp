#include "event/saltation.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace lyap {
namespace {

/// A sum that cancels to rounding is zero: the jump has merged neighbouring orbits.
double clean_sum(double a, double b) {
  return std::fabs(a + b) <= 4 * std::numeric_limits<double>::epsilon() * std::fabs(a) ? 0 : a + b;
}

}  // namespace

Slopes::Slopes(const Linearisation& linearisation, std::span<const double> outputs, std::size_t row) {
  const SparseJacobian& pattern = linearisation.pattern;
  const std::size_t rows = pattern.row_starts.size() - 1;
  const std::size_t first = pattern.row_starts[row];
  value = outputs[row];
  by_time = outputs[rows + row];
  variables = std::span(pattern.columns).subspan(first, pattern.row_starts[row + 1] - first);
  const auto entries = outputs.subspan(2 * rows + first, variables.size());
  by_variables.assign(entries.begin(), entries.end());
}

double Slopes::along(const double* vector) const {
  double sum = 0;
  for (std::size_t e = 0; e < variables.size(); ++e) sum += by_variables[e] * vector[variables[e]];
  return sum;
}

double Saltation::kick() const {
  return guard.along(field_after.data()) - guard.along(field_before.data());
}

bool Saltation::is_identity() const {
  return resets.empty() && (guard.variables.empty() || field_before == field_after);
}

void Saltation::apply(std::span<double> vectors) const {
  const std::size_t n = field_before.size();
  std::vector<double> changes;
  for (std::size_t first = 0; first < vectors.size(); first += n) {
    double* const vector = &vectors[first];
    const double delay = guard.variables.empty() ? 0 : -guard.along(vector) / guard_rate;
    if (resets.empty()) {
      for (std::size_t i = 0; i < n; ++i)
        vector[i] = clean_sum(vector[i], (field_before[i] - field_after[i]) * delay);
      continue;
    }
    for (std::size_t i = 0; i < n; ++i) vector[i] = clean_sum(vector[i], field_before[i] * delay);
    for (const std::vector<Assignment>& reset : resets) {
      changes.clear();
      for (const auto& [variable, slopes] : reset)
        changes.push_back(slopes.along(vector) + slopes.by_time * delay);
      for (std::size_t a = 0; a < reset.size(); ++a) vector[reset[a].variable] = changes[a];
    }
    for (std::size_t i = 0; i < n; ++i) vector[i] -= field_after[i] * delay;
  }
}

}  // namespace lyap
