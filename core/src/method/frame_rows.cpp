#include "method/frame_rows.h"

#include <cmath>

namespace lyap {

void write_matrix(const Cells& cells, std::size_t first_row, std::span<const double> matrix) {
  const std::size_t rows = matrix.size() / cells.layout.columns;
  for (std::size_t c = 0; c < cells.layout.columns; ++c) {
    for (std::size_t i = 0; i < rows; ++i) cells.at(first_row + i, c + 1) = matrix[c * rows + i];
  }
}

void read_matrix(const Cells& cells, std::size_t first_row, std::span<double> matrix) {
  const std::size_t rows = matrix.size() / cells.layout.columns;
  for (std::size_t c = 0; c < cells.layout.columns; ++c) {
    for (std::size_t i = 0; i < rows; ++i) matrix[c * rows + i] = cells.at(first_row + i, c + 1);
  }
}

void fill_row(const Cells& cells, std::size_t row, double value) {
  for (std::size_t c = 0; c < cells.layout.columns; ++c) cells.at(row, c + 1) = value;
}

void write_identity(const Cells& cells, std::size_t first_row) {
  for (std::size_t c = 0; c < cells.layout.columns; ++c) {
    fill_row(cells, first_row + c, 0);
    cells.at(first_row + c, c + 1) = 1;
  }
}

std::vector<Row> triangle_rates(const RowAlgebra& algebra, std::span<const Row> upper,
                                std::span<const Row> triangle) {
  std::vector<Row> rates;
  for (std::size_t j = 0; j < upper.size(); ++j) {
    std::vector<Expr> factors;
    for (std::size_t m = j; m < upper.size(); ++m) factors.push_back(algebra.entry(upper[j], m + 1));
    rates.push_back(algebra.after(j) * combination(factors, triangle.subspan(j)));
  }
  return rates;
}

bool collect_growth(const Cells& cells, std::span<const double> log_diagonal, std::size_t first_row,
                    Growth& growth) {
  const std::size_t columns = log_diagonal.size();
  for (std::size_t c = 0; c < columns; ++c) {
    if (!std::isfinite(log_diagonal[c])) return false;
    growth.log_diagonal[c] += log_diagonal[c];
  }
  if (growth.triangle.empty()) return true;
  std::vector<double> triangle(columns * columns);
  read_matrix(cells, first_row, triangle);
  for (std::size_t c = 0; c < columns; ++c) triangle[c * columns + c] = std::exp(log_diagonal[c]);
  growth.append_triangle(triangle);
  write_identity(cells, first_row);
  return true;
}

}  // namespace lyap
