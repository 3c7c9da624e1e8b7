#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "method/growth.h"
#include "method/rows.h"

namespace lyap {

/// Between a matrix stored column by column and the tangent positions of the rows from `first_row` on.
void write_matrix(const Cells& cells, std::size_t first_row, std::span<const double> matrix);
void read_matrix(const Cells& cells, std::size_t first_row, std::span<double> matrix);
void fill_row(const Cells& cells, std::size_t row, double value);
void write_identity(const Cells& cells, std::size_t first_row);

/// The continuous methods give M = Q R with Q′ = J Q − Q U, for an upper triangular U, and so R′ = U R.
std::vector<Row> triangle_rates(const RowAlgebra& algebra, std::span<const Row> upper,
                                std::span<const Row> triangle);

/// Moves the growth of a continuous method into `growth`, and starts R afresh. R is in the rows from
/// `first_row` on if `growth` keeps a triangle. Returns false when the growth is not finite.
bool collect_growth(const Cells& cells, std::span<const double> log_diagonal, std::size_t first_row,
                    Growth& growth);

}  // namespace lyap
