#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "method/chart.h"

namespace lyap {

/// A = BᵀD⁻¹JDB for a chart that keeps its angles apart from the state, so that A need not wait for them.
/// What each entry of J adds to A holds for a whole step, and a stage pays only for the entries that vary.
class BaseJacobian {
 public:
  /// weight × A(row, column).
  struct Term {
    std::size_t row = 0;
    std::size_t column = 0;
    double weight = 0;
  };
  using TermAt = std::function<Term(std::size_t term, std::size_t position)>;

  explicit BaseJacobian(const ChartInput& input);

  /// Of the state's rows, and of the volume.
  [[nodiscard]] const Rates& state_rates() const { return state_rates_; }
  /// At each position the sum of `count` terms.
  [[nodiscard]] Row sums(std::size_t count, const TermAt& term_at) const;

 private:
  [[nodiscard]] Row share_of_entry(std::size_t i, std::size_t j, std::size_t count,
                                   const TermAt& term_at) const;

  const ChartInput& input_;
  Rates state_rates_;
  std::vector<Expr> entries_;
  std::vector<Row> base_rows_;
};

}  // namespace lyap
