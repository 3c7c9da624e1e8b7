#include "stiff/linear_solver.h"

#include <Eigen/SparseLU>
#include <algorithm>
#include <cmath>

namespace lyap {
namespace {

/// Up to here a sparse factorisation spends more on bookkeeping than it saves.
constexpr std::size_t kLargestDense = 72;
/// The diagonal is the pivot down to this part of the largest candidate. Exchanging rows spreads the
/// rounding errors of large variables over small ones.
constexpr double kPivotThreshold = 0.005;

/// Elimination with row pivoting. At these sizes plain loops that skip zeros beat a blocked library routine.
class DenseSolver final : public LinearSolver {
 public:
  DenseSolver(std::size_t size, const Pattern& pattern) : size_(size), lu_(size * size), pivots_(size) {
    for (const auto& [row, column] : pattern) places_.push_back(column * size + row);
  }

  bool factorise(std::span<const double> values) override {
    std::ranges::fill(lu_, 0.0);
    for (std::size_t e = 0; e < values.size(); ++e) lu_[places_[e]] += values[e];
    const std::size_t n = size_;
    bool positive = true;
    for (std::size_t k = 0; k < n; ++k) {
      double* const lower = &lu_[k * n];
      std::size_t pivot = k;
      for (std::size_t i = k + 1; i < n; ++i) {
        if (std::abs(lower[i]) > std::abs(lower[pivot])) pivot = i;
      }
      if (std::abs(lower[k]) >= kPivotThreshold * std::abs(lower[pivot])) pivot = k;
      pivots_[k] = pivot;
      if (pivot != k) {
        for (std::size_t j = k; j < n; ++j) std::swap(lu_[j * n + k], lu_[j * n + pivot]);
        positive = !positive;
      }
      if (!std::isnormal(lower[k])) return false;
      if (lower[k] < 0) positive = !positive;
      const double reciprocal = 1 / lower[k];
      lower[k] = reciprocal;
      for (std::size_t i = k + 1; i < n; ++i) lower[i] *= reciprocal;
      for (std::size_t j = k + 1; j < n; ++j) eliminate(&lu_[j * n], lower, lu_[j * n + k], k + 1, n);
    }
    return positive;
  }

  void solve(std::span<double> columns) override {
    const std::size_t n = size_;
    // The columns are the inner loop, so that their chains of dependent operations overlap.
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t first = 0; first < columns.size(); first += n) {
        double* const x = &columns[first];
        std::swap(x[k], x[pivots_[k]]);
        eliminate(x, &lu_[k * n], x[k], k + 1, n);
      }
    }
    for (std::size_t k = n; k-- > 0;) {
      for (std::size_t first = 0; first < columns.size(); first += n) {
        double* const x = &columns[first];
        x[k] *= lu_[k * n + k];
        eliminate(x, &lu_[k * n], x[k], 0, k);
      }
    }
  }

 private:
  static void eliminate(double* target, const double* source, double factor, std::size_t from,
                        std::size_t to) {
    if (factor == 0) return;
    for (std::size_t i = from; i < to; ++i) target[i] -= factor * source[i];
  }

  std::size_t size_;
  std::vector<std::size_t> places_;
  /// Column by column, with the reciprocals of U's diagonal.
  std::vector<double> lu_;
  std::vector<std::size_t> pivots_;
};

class SparseSolver final : public LinearSolver {
 public:
  SparseSolver(std::size_t size, const Pattern& pattern)
      : matrix_(static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(size)) {
    std::vector<Eigen::Triplet<double>> entries;
    for (const auto& [row, column] : pattern) entries.emplace_back(row, column, 1.0);
    matrix_.setFromTriplets(entries.begin(), entries.end());
    for (const auto& entry : entries) {
      places_.push_back(&matrix_.coeffRef(entry.row(), entry.col()) - matrix_.valuePtr());
    }
    lu_.setPivotThreshold(kPivotThreshold);
    lu_.analyzePattern(matrix_);
  }

  bool factorise(std::span<const double> values) override {
    matrix_.coeffs().setZero();
    for (std::size_t e = 0; e < values.size(); ++e) matrix_.valuePtr()[places_[e]] += values[e];
    if (!matrix_.coeffs().allFinite()) return false;
    lu_.factorize(matrix_);
    return lu_.info() == Eigen::Success && lu_.signDeterminant() > 0;
  }

  void solve(std::span<double> columns) override {
    // Eigen's rounding depends on alignment, which only its own storage fixes.
    given_.resize(matrix_.rows(), static_cast<Eigen::Index>(columns.size()) / matrix_.rows());
    std::ranges::copy(columns, given_.data());
    solved_ = lu_.solve(given_);
    std::copy_n(solved_.data(), columns.size(), columns.begin());
  }

 private:
  Eigen::SparseMatrix<double> matrix_;
  std::vector<std::ptrdiff_t> places_;
  Eigen::SparseLU<Eigen::SparseMatrix<double>> lu_;
  Eigen::MatrixXd given_;
  Eigen::MatrixXd solved_;
};

}  // namespace

std::unique_ptr<LinearSolver> LinearSolver::make(std::size_t size, const Pattern& pattern) {
  if (size <= kLargestDense) return std::make_unique<DenseSolver>(size, pattern);
  return std::make_unique<SparseSolver>(size, pattern);
}

}  // namespace lyap
