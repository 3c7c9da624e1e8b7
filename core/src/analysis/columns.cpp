#include "analysis/columns.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace lyap {
namespace {

void rotate(double& a, double& b, double cosine, double sine) {
  const double first = cosine * a + sine * b;
  b = cosine * b - sine * a;
  a = first;
}

}  // namespace

Columns Columns::identity(std::size_t size) {
  Columns matrix(size, size);
  matrix.set_identity();
  return matrix;
}

void Columns::set_identity() {
  std::ranges::fill(values_, 0.0);
  for (std::size_t j = 0; j < count_; ++j) (*this)[j][j] = 1;
}

Columns operator*(const Columns& left, const Columns& right) {
  Columns product(left.rows(), right.count());
  for (std::size_t j = 0; j < right.count(); ++j) {
    for (std::size_t i = 0; i < right.rows(); ++i) {
      if (right[j][i] != 0) add_multiple(product[j], right[j][i], left[i]);
    }
  }
  return product;
}

double dot(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

void add_multiple(std::span<double> target, double factor, std::span<const double> source) {
  for (std::size_t i = 0; i < source.size(); ++i) target[i] += factor * source[i];
}

double normalise(std::span<double> vector) {
  double square = dot(vector, vector);
  double log_scale = 0;
  if (!(square > 1e-280 && square < 1e280)) {
    double largest = 0;
    for (const double value : vector) largest = std::max(largest, std::abs(value));
    if (largest == 0) return -std::numeric_limits<double>::infinity();
    for (double& value : vector) value /= largest;
    square = dot(vector, vector);
    log_scale = std::log(largest);
  }
  const double factor = 1 / std::sqrt(square);
  for (double& value : vector) value *= factor;
  return log_scale + std::log(square) / 2;
}

double angle_between_lines(std::span<const double> a, std::span<const double> b) {
  const double cosine = dot(a, b);
  double square = 0;
  for (std::size_t i = 0; i < a.size(); ++i) square += (a[i] - cosine * b[i]) * (a[i] - cosine * b[i]);
  return std::atan2(std::sqrt(square), std::abs(cosine));
}

void orthonormalise(Columns& matrix) {
  for (std::size_t j = 0; j < matrix.count(); ++j) {
    // A second pass removes what rounding left of the first.
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i < j; ++i) add_multiple(matrix[j], -dot(matrix[i], matrix[j]), matrix[i]);
    }
    normalise(matrix[j]);
  }
}

void multiply_by_triangle(std::span<const double> triangle, std::size_t stride, std::span<double> vector) {
  for (std::size_t j = 0; j < vector.size(); ++j) {
    const double weight = vector[j];
    vector[j] = 0;
    add_multiple(vector, weight, triangle.subspan(j * stride, j + 1));
  }
}

void factorise_qr(Columns& matrix, Columns& q) {
  const std::size_t size = matrix.count();
  q.set_identity();
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t i = j + 1; i < size; ++i) {
      if (matrix[j][i] == 0) continue;
      const double length = std::hypot(matrix[j][j], matrix[j][i]);
      const double cosine = matrix[j][j] / length;
      const double sine = matrix[j][i] / length;
      for (std::size_t c = j; c < size; ++c) rotate(matrix[c][j], matrix[c][i], cosine, sine);
      for (std::size_t r = 0; r < size; ++r) rotate(q[j][r], q[i][r], cosine, sine);
      matrix[j][i] = 0;
    }
    if (matrix[j][j] < 0) {
      for (std::size_t c = j; c < size; ++c) matrix[c][j] = -matrix[c][j];
      for (double& value : q[j]) value = -value;
    }
  }
}

Columns generic_rotation(std::size_t size) {
  Columns matrix(size, size);
  double count = 0;
  for (std::size_t j = 0; j < size; ++j) {
    for (double& value : matrix[j]) {
      count += 1;
      value = std::sin(count * count);
    }
  }
  orthonormalise(matrix);
  return matrix;
}

}  // namespace lyap
