#include "method/growth.h"

#include <Eigen/Core>
#include <algorithm>

namespace lyap {

Growth::Growth(std::size_t columns, bool with_triangle)
    : log_diagonal(columns), triangle(with_triangle ? columns * columns : 0) {
  clear();
}

void Growth::clear() {
  std::ranges::fill(log_diagonal, 0);
  std::ranges::fill(triangle, 0);
  for (std::size_t i = 0; i < triangle.size(); i += log_diagonal.size() + 1) triangle[i] = 1;
  log_volume = 0;
  unresolved_columns = 0;
}

void Growth::append_triangle(std::span<const double> later) {
  const std::size_t size = triangle.empty() ? 0 : log_diagonal.size();
  for (std::size_t column = 0; column < size; ++column) {
    double* values = &triangle[column * size];
    for (std::size_t inner = 0; inner <= column; ++inner) {
      const double factor = values[inner];
      if (factor == 0) continue;
      for (std::size_t row = 0; row < inner; ++row) values[row] += later[inner * size + row] * factor;
      values[inner] = later[inner * size + inner] * factor;
    }
  }
}

void Growth::append(const Growth& later) {
  for (std::size_t i = 0; i < log_diagonal.size(); ++i) log_diagonal[i] += later.log_diagonal[i];
  append_triangle(later.triangle);
  log_volume += later.log_volume;
  unresolved_columns = std::max(unresolved_columns, later.unresolved_columns);
}

void Growth::invert() {
  for (double& log : log_diagonal) log = -log;
  log_volume = -log_volume;
  if (triangle.empty()) return;
  const auto size = std::ssize(log_diagonal);
  Eigen::Map<Eigen::MatrixXd> matrix(triangle.data(), size, size);
  matrix = matrix.triangularView<Eigen::Upper>().solve(Eigen::MatrixXd::Identity(size, size)).eval();
}

}  // namespace lyap
