#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace lyap {

using Pattern = std::vector<std::pair<std::size_t, std::size_t>>;

/// LU factorisation of square matrices that share one pattern. No result depends on an earlier matrix.
class LinearSolver {
 public:
  /// A row and column may appear in `pattern` more than once; their values then add up.
  static std::unique_ptr<LinearSolver> make(std::size_t size, const Pattern& pattern);
  virtual ~LinearSolver() = default;

  /// Takes values in the pattern's order. False unless the determinant is positive.
  virtual bool factorise(std::span<const double> values) = 0;
  /// Replaces right-hand sides, held one after another, by their solutions.
  virtual void solve(std::span<double> columns) = 0;
};

}  // namespace lyap
