#include "analysis/graded_svd.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace lyap {
namespace {

constexpr double kNull = -std::numeric_limits<double>::infinity();
constexpr double kOrthogonal = 1e-14;
constexpr double kRounding = 1e-13;
/// Each sweep uncovers at least 14 more decimal orders of a nearly singular factor.
constexpr int kMostSweeps = 60;

/// (a, b) ← c (a + to_a b, b − to_b a).
void mix(std::span<double> a, std::span<double> b, double c, double to_a, double to_b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double first = c * (a[i] + to_a * b[i]);
    b[i] = c * (b[i] - to_b * a[i]);
    a[i] = first;
  }
}

}  // namespace

GradedSvd::GradedSvd(Columns first_factor)
    : left_(std::move(first_factor)), log_values_(left_.count()), right_(Columns::identity(left_.count())) {
  for (std::size_t j = 0; j < left_.count(); ++j) log_values_[j] = normalise(left_[j]);
  orthogonalise({}, 0);
}

void GradedSvd::multiply(const Columns& triangle, std::size_t most_null) {
  std::vector<double> noise;
  if (most_null > 0) {
    double largest = 0;
    for (const double value : triangle.values()) largest = std::max(largest, std::abs(value));
    for (const double log_value : log_values_) noise.push_back(log_value + std::log(kRounding * largest));
  }
  for (std::size_t j = 0; j < left_.count(); ++j) {
    multiply_by_triangle(triangle.values(), triangle.rows(), left_[j]);
    log_values_[j] += normalise(left_[j]);
  }
  orthogonalise(noise, most_null);
  if (most_null > 0) log_values_.back() = kNull;
}

void GradedSvd::orthogonalise(const std::vector<double>& noise, std::size_t most_null) {
  const std::size_t count = left_.count();
  bool rotated = true;
  for (int sweep = 0; rotated && sweep < kMostSweeps; ++sweep) {
    for (std::size_t j = noise.size(); j-- > 0;) {
      if (log_values_[j] < noise[j] && std::cmp_less(std::ranges::count(log_values_, kNull), most_null)) {
        log_values_[j] = kNull;
      }
    }
    rotated = false;
    for (std::size_t p = 0; p < count; ++p) {
      for (std::size_t q = p + 1; q < count; ++q) {
        rotated |= log_values_[p] >= log_values_[q] ? rotate(p, q) : rotate(q, p);
      }
    }
  }
  sort();
}

bool GradedSvd::rotate(std::size_t large, std::size_t small) {
  if (log_values_[small] == kNull) return false;
  const double overlap = dot(left_[large], left_[small]);
  if (!(std::abs(overlap) > kOrthogonal)) return false;
  const double log_ratio = log_values_[small] - log_values_[large];
  if (log_ratio < -40) {
    add_multiple(left_[small], -overlap, left_[large]);
  } else {
    // The rotation's tangent is `ratio` × `slope`; the scales are divided out of its action on U Σ.
    const double ratio = std::exp(log_ratio);
    const double spread = 1 - ratio * ratio;
    const double coupling = 2 * ratio * overlap;
    const double slope = 2 * overlap / (spread + std::sqrt(spread * spread + coupling * coupling));
    const double tangent = ratio * slope;
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    mix(left_[large], left_[small], cosine, ratio * tangent, slope);
    mix(right_[large], right_[small], cosine, tangent, tangent);
    log_values_[large] += normalise(left_[large]);
  }
  log_values_[small] += normalise(left_[small]);
  return true;
}

void GradedSvd::sort() {
  for (auto place = log_values_.begin(); place != log_values_.end(); ++place) {
    const auto largest = std::max_element(place, log_values_.end());
    if (largest == place) continue;
    const std::size_t to = place - log_values_.begin();
    const std::size_t from = largest - log_values_.begin();
    std::iter_swap(place, largest);
    std::ranges::swap_ranges(left_[to], left_[from]);
    std::ranges::swap_ranges(right_[to], right_[from]);
  }
}

}  // namespace lyap
