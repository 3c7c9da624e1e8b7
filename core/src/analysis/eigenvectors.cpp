#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numbers>
#include <numeric>

#include "analysis/archived.h"
#include "analysis/columns.h"
#include "analysis/graded_svd.h"
#include "analysis/kinds.h"
#include "analysis/wording.h"

namespace lyap {
namespace {

/// Factors are multiplied as plain numbers until their product is about this ill-conditioned.
constexpr double kPendingSpread = 1e3;
/// With times in the ratio √2, the oldest of three snapshots is from a third to a half of the run.
constexpr std::size_t kSnapshots = 3;
/// A vector that turned by less than this, in radians, has come to rest.
constexpr double kAtRest = 1e-6;

/// Makes the largest component positive: the first of them, where a symmetry makes several equal.
void fix_sign(std::vector<double>& vector) {
  double largest = 0;
  for (const double value : vector) largest = std::max(largest, std::abs(value));
  const auto leader =
      std::ranges::find_if(vector, [&](double value) { return std::abs(value) >= largest * (1 - 1e-6); });
  const double sign = leader != vector.end() && *leader < 0 ? -1 : 1;
  for (double& value : vector) value = sign * value + 0.0;
}

/// ln(σ_i / σ_j) in size; 0 when both vanish.
double gap_between(const std::vector<double>& log_values, std::size_t i, std::size_t j) {
  return log_values[i] == log_values[j] ? 0 : std::abs(log_values[i] - log_values[j]);
}

/// M Q₀ = Q T with T the product of the R factors, so the eigenvectors of MᵀM are Q₀ times the right
/// singular vectors of T.
class Eigenvectors final : public Archived<Eigenvectors> {
 public:
  Eigenvectors(const Settings& settings, AnalysisShape shape)
      : shape_(std::move(shape)), tolerance_(settings.tolerance.value_or(1e-9)) {}

  void begin(const FramePoint& start) override {
    start_time_ = start.time;
    start_frame_ = Columns(shape_.dimension, start.frame);
    pending_ = Columns::identity(shape_.columns);
    svd_ = GradedSvd(pending_);
    annihilated_.assign(shape_.columns, 0);
    growth_.assign(shape_.columns, 0);
    missed_growth_.assign(shape_.columns, 0);
  }

  void record(const Segment& segment) override {
    elapsed_ = segment.end.time - start_time_;
    ++segments_;
    double largest = 0;
    double smallest_diagonal = std::numeric_limits<double>::infinity();
    for (std::size_t j = 0; j < shape_.columns; ++j) {
      const std::span<double> column = pending_[j].first(j + 1);
      multiply_by_triangle(segment.triangle, shape_.columns, column);
      for (const double value : column) largest = std::max(largest, std::abs(value));
      smallest_diagonal = std::min(smallest_diagonal, column[j]);
      if (column[j] == 0) annihilated_[j] = 1;
      const double shown = std::log(segment.triangle[j * shape_.columns + j]);
      growth_[j] += shown;
      if (segment.log_diagonal[j] != shown) missed_growth_[j] += segment.log_diagonal[j] - shown;
    }
    const bool snapshot_due = elapsed_ >= next_snapshot_;
    if (snapshot_due || largest >= kPendingSpread * smallest_diagonal || largest > 1e20 || largest < 1e-20) {
      svd_.multiply(pending_, smallest_diagonal == 0 ? std::ranges::count(annihilated_, 1) : 0);
      pending_.set_identity();
    }
    if (snapshot_due) {
      if (snapshots_.size() == kSnapshots) snapshots_.erase(snapshots_.begin());
      snapshots_.push_back(svd_.right_vectors());
      next_snapshot_ = std::numbers::sqrt2 * elapsed_;
    }
  }

  void conclude(Result& result) const override {
    if (!(elapsed_ > 0)) return;
    GradedSvd svd = svd_;
    svd.multiply(pending_, 0);
    Columns vectors = start_frame_ * svd.right_vectors();
    orthonormalise(vectors);

    std::vector<std::size_t> columns_by_growth(shape_.columns);
    std::iota(columns_by_growth.begin(), columns_by_growth.end(), 0);
    std::ranges::stable_sort(columns_by_growth, std::greater(), [&](std::size_t j) { return growth_[j]; });

    std::vector<Eigenvector> found(shape_.columns);
    for (std::size_t j = 0; j < found.size(); ++j) {
      found[j].components.assign(vectors[j].begin(), vectors[j].end());
      fix_sign(found[j].components);
      const double missed = missed_growth_[columns_by_growth[j]];
      found[j].exponent = (svd.log_values()[j] + (std::isfinite(missed) ? missed : 0)) / elapsed_;
      found[j].change = snapshots_.size() > 1
                            ? angle_between_lines(svd.right_vectors()[j], snapshots_.front()[j])
                            : (found.size() > 1 ? std::numbers::pi / 2 : 0);
    }
    for (std::size_t j = 0; j + 1 < found.size(); ++j) {
      const double change = std::min(found[j].change, found[j + 1].change);
      if (too_close(gap_between(svd.log_values(), j, j + 1), change, j, result)) {
        found[j].determined = found[j + 1].determined = false;
      }
    }
    check_pairing(found, svd.log_values(), result);
    found.resize(shape_.reported);
    warn_of_undetermined(found, result);
    result.eigenvectors = std::move(found);
  }

  static void members(auto& self, auto& archive) {
    archive(self.start_time_, self.elapsed_, self.segments_, self.start_frame_, self.pending_, self.svd_,
            self.annihilated_, self.growth_, self.missed_growth_, self.snapshots_, self.next_snapshot_);
  }

 private:
  /// Whether vectors j and j + 1, whose singular values differ by the factor e^gap, cannot be told apart.
  [[nodiscard]] bool too_close(double gap, double change, std::size_t j, const Result& result) const {
    const auto segments = static_cast<double>(segments_);
    const double error = shape_.is_map ? 1e-15 : tolerance_;
    if (gap <= std::min(0.1, 100 * error * segments)) return true;
    if (result.errors_reliable && j + 1 < result.standard_errors.size()) {
      const double scatter = std::hypot(result.standard_errors[j], result.standard_errors[j + 1]);
      if (std::isfinite(scatter) && gap < 2 * scatter * elapsed_) return true;
    }
    // Shear alone parts the singular values of two equal exponents like t².
    return gap < 5 + 2 * std::log1p(segments) && change > kAtRest;
  }

  /// A symplectic M has S D_i = ±D_(n+1−i). Measures the part of S D_i along the other eigenvectors.
  void check_pairing(const std::vector<Eigenvector>& found, const std::vector<double>& log_values,
                     Result& result) const {
    const std::size_t n = shape_.dimension;
    if (2 * shape_.canonical_pairs.size() != n || found.size() != n) return;
    std::optional<double> worst;
    std::vector<double> turned(n);
    for (std::size_t i = 0; i < n / 2; ++i) {
      for (const auto& [coordinate, momentum] : shape_.canonical_pairs) {
        turned[coordinate] = found[i].components[momentum];
        turned[momentum] = -found[i].components[coordinate];
      }
      const std::size_t partner = n - 1 - i;
      double square = 0;
      for (std::size_t j = 0; j < n; ++j) {
        const bool may_mix = gap_between(log_values, j, partner) < 0.1 ||
                             (j >= n / 2 && !found[j].determined && !found[partner].determined);
        if (may_mix) continue;
        square += std::pow(dot(turned, found[j].components), 2);
        worst = std::max(worst.value_or(0), std::sqrt(square));
      }
    }
    if (!worst) return;
    const double bound = std::clamp(1e5 * tolerance_, 1e-4, 0.05);
    result.checks.push_back({"vector_pairing", *worst, 0, bound, *worst <= bound});
    if (*worst <= bound) return;
    result.warnings.push_back(
        {"VECTOR_PAIRING",
         fmt::format("The eigenvectors miss the pairing D ↔ SD of a Hamiltonian flow by {:.2g}. "
                     "Lower the tolerance, or use the symplectic integrator.",
                     *worst)});
  }

  static void warn_of_undetermined(const std::vector<Eigenvector>& found, Result& result) {
    std::vector<bool> undetermined;
    for (const Eigenvector& vector : found) undetermined.push_back(!vector.determined);
    const auto count = std::ranges::count(undetermined, true);
    if (count == 0) return;
    result.warnings.push_back(
        {"VECTORS_UNDETERMINED",
         fmt::format("{} {} {} not determined: over this time neighbouring exponents are too close, so only "
                     "the space that such neighbours span is settled. A longer run helps only if the "
                     "exponents differ.",
                     count == 1 ? "Eigenvector" : "Eigenvectors", list_places(undetermined),
                     count == 1 ? "is" : "are")});
  }

  AnalysisShape shape_;
  double tolerance_;

  double start_time_ = 0;
  double elapsed_ = 0;
  std::uint64_t segments_ = 0;
  Columns start_frame_;
  /// T is `pending_` times the product in `svd_`.
  Columns pending_;
  GradedSvd svd_;
  /// 1 for each zero on T's diagonal. Their number bounds its nullity.
  std::vector<std::uint8_t> annihilated_;
  /// ln T_jj, and the decay beyond it that implicit steps did not resolve.
  std::vector<double> growth_;
  std::vector<double> missed_growth_;
  std::vector<Columns> snapshots_;
  double next_snapshot_ = 0;
};

}  // namespace

std::unique_ptr<Analysis> make_eigenvectors(const Settings& settings, const AnalysisShape& shape) {
  return std::make_unique<Eigenvectors>(settings, shape);
}

}  // namespace lyap
