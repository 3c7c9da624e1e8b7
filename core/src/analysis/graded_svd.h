#pragma once

#include <cstddef>
#include <vector>

#include "analysis/columns.h"

namespace lyap {

/// The singular value decomposition U Σ Vᵀ of a long product of matrices, with Σ held as logarithms, so
/// that its entries may differ by any factor.
///
/// A new factor A leaves (A U) Σ, a well-conditioned matrix with scaled columns. One-sided Jacobi rotations
/// find the singular values of such a matrix to high relative accuracy, whatever the scales and their
/// order. Between columns of very different scales a rotation becomes a Gram–Schmidt projection.
class GradedSvd {
 public:
  GradedSvd() = default;
  explicit GradedSvd(Columns first_factor);

  /// Multiplies on the left by an upper triangular matrix. Where the factor is known to be singular, what
  /// it shrinks to the size of rounding errors is taken to vanish, up to `most_null` values in all.
  void multiply(const Columns& triangle, std::size_t most_null);

  /// Descending; −∞ for zero.
  [[nodiscard]] const std::vector<double>& log_values() const { return log_values_; }
  /// V, in the same order.
  [[nodiscard]] const Columns& right_vectors() const { return right_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(left_, log_values_, right_);
  }

 private:
  void orthogonalise(const std::vector<double>& noise, std::size_t most_null);
  bool rotate(std::size_t large, std::size_t small);
  void sort();

  Columns left_;
  std::vector<double> log_values_;
  Columns right_;
};

}  // namespace lyap
