#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/columns.h"

namespace lyap {

/// R₁⁻¹ R₂⁻¹ … R_m⁻¹ for upper triangular factors: the map that carries coefficients in the frame back over
/// a stretch of the orbit. Each column is held as a direction and the logarithm of a length, so the stretch
/// may be of any duration.
class InverseProduct {
 public:
  InverseProduct() = default;
  explicit InverseProduct(std::size_t size) : directions_(Columns::identity(size)), log_lengths_(size) {}

  /// Multiplies on the right by the inverse of `triangle`. Its diagonal is read from `log_diagonal`, which
  /// must be finite.
  void divide(std::span<const double> triangle, std::span<const double> log_diagonal);
  /// Multiplies on the right by the product for the stretch that follows.
  void extend(const InverseProduct& later);

  [[nodiscard]] const Columns& directions() const { return directions_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(directions_, log_lengths_);
  }

 private:
  /// Replaces the last of the first `others.size()` + 1 columns by `own` times itself, plus the others
  /// weighted by `sign` × `others`.
  void combine(double own, double sign, std::span<const double> others);

  Columns directions_;
  std::vector<double> log_lengths_;
};

}  // namespace lyap
