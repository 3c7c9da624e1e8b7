#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "analysis/archived.h"
#include "analysis/columns.h"
#include "analysis/kinds.h"
#include "analysis/thinned_rows.h"

namespace lyap {
namespace {

constexpr double kVanished = -std::numeric_limits<double>::infinity();

/// Subnormal numbers are slow.
void flush_tiny(std::span<double> values) {
  for (double& value : values) value = std::abs(value) < 1e-140 ? 0 : value;
}

/// SALI, GALI and MEGNO of the deviation vectors that start as the frame.
///
/// Those vectors are the columns of Q T, with T the product of the R factors. The volume that the first k
/// span at unit length is GALI_k = Π T_jj / |T_j|, which needs no subtraction and so has no floor at 1e-16.
/// With L the logarithm of a vector's length, MEGNO is Y = (2/t) ∫ s L′ ds = 2 L − (2/t) ∫ L ds, and its
/// mean is (1/t) ∫ Y ds. That vector is the first, or after a transient a mixture of all: the first has by
/// then done its growing along a torus.
class ChaosIndicators final : public Archived<ChaosIndicators> {
 public:
  ChaosIndicators(const AnalysisShape& shape, std::size_t samples)
      : stride_(shape.columns),
        count_(std::min({shape.columns, std::max<std::size_t>(shape.reported, 2), kMostGaliVectors})),
        deviations_(Columns::identity(count_)),
        log_heights_(count_),
        series_(count_ + 2, samples) {}

  void begin(const FramePoint& start) override {
    start_time_ = start.time;
    for (std::size_t j = 0; start.time > 0 && j < stride_; ++j)
      mixture_.push_back(std::sqrt(static_cast<double>(j + 2)));
    normalise(mixture_);
  }

  void record(const Segment& segment) override {
    multiply_by_triangle(segment.triangle, stride_, mixture_);
    advance_megno(segment.end.time - start_time_,
                  mixture_.empty() ? segment.log_diagonal[0] : normalise(mixture_));
    flush_tiny(mixture_);
    first_vanished_ |= segment.log_diagonal[0] == kVanished;
    for (std::size_t j = 1; j < count_; ++j) {
      const std::span<double> deviation = deviations_[j].first(j + 1);
      multiply_by_triangle(segment.triangle, stride_, deviation);
      log_heights_[j] += segment.log_diagonal[j];
      const double square = dot(deviation, deviation);
      if (!(square > 1e-40 && square < 1e40) && log_heights_[j] != kVanished) {
        log_heights_[j] -= normalise(deviation);
      }
      if (!std::isfinite(log_heights_[j])) {
        log_heights_[j] = kVanished;
        std::ranges::fill(deviation, 0.0);
      }
      flush_tiny(deviation);
    }
    if (const std::span<double> row = series_.offer(); !row.empty()) write(row);
  }

  void conclude(Result& result) const override {
    Indicators& found = result.indicators.emplace();
    std::vector<double> last(count_ + 2);
    write(last);
    found.last = read(last);
    for (std::size_t r = 0; r < series_.size(); ++r) found.series.push_back(read(series_[r]));
  }

  static void members(auto& self, auto& archive) {
    archive(self.start_time_, self.elapsed_, self.deviations_, self.log_heights_, self.first_vanished_,
            self.mixture_, self.growth_, self.growth_integral_, self.megno_, self.megno_integral_,
            self.series_);
  }

 private:
  /// By the trapezoidal rule, which is exact for steady growth.
  void advance_megno(double elapsed, double log_growth) {
    const double half_step = (elapsed - elapsed_) / 2;
    const double growth_before = std::exchange(growth_, growth_ + log_growth);
    elapsed_ = elapsed;
    if (growth_ == kVanished || !(elapsed > 0)) return;
    growth_integral_ += half_step * (growth_before + growth_);
    const double megno_before = std::exchange(megno_, 2 * (growth_ - growth_integral_ / elapsed));
    megno_integral_ += half_step * (megno_before + megno_);
  }

  /// Time, mean MEGNO, SALI, GALI₂, GALI₃, …
  void write(std::span<double> row) const {
    row[0] = start_time_ + elapsed_;
    row[1] = growth_ == kVanished ? kVanished : (elapsed_ > 0 ? megno_integral_ / elapsed_ : 0);
    double log_volume = first_vanished_ ? kVanished : 0;
    for (std::size_t j = 1; j < count_; ++j) {
      const double square = dot(deviations_[j], deviations_[j]);
      log_volume += square > 0 ? std::min(0.0, log_heights_[j] - std::log(square) / 2) : kVanished;
      row[j + 2] = log_volume / std::numbers::ln10;
      if (j > 1) continue;
      // SALI = min |w₁ ± w₂| = sin θ √(2 / (1 + |cos θ|)), and sin θ is GALI₂.
      const double cosine = square > 0 ? std::abs(deviations_[1][0]) / std::sqrt(square) : 1;
      row[2] = row[3] + std::log10(2 / (1 + cosine)) / 2;
    }
  }

  [[nodiscard]] IndicatorSample read(std::span<const double> row) const {
    return {.time = row[0],
            .log10_sali = count_ > 1 ? std::optional(row[2]) : std::nullopt,
            .log10_gali = {row.begin() + 3, row.end()},
            .megno = row[1]};
  }

  std::size_t stride_;
  std::size_t count_;

  double start_time_ = 0;
  double elapsed_ = 0;
  /// T's columns, each rescaled now and then.
  Columns deviations_;
  /// The logarithms of their diagonal entries, which would underflow.
  std::vector<double> log_heights_;
  bool first_vanished_ = false;
  std::vector<double> mixture_;
  double growth_ = 0;
  double growth_integral_ = 0;
  double megno_ = 0;
  double megno_integral_ = 0;
  ThinnedRows series_;
};

}  // namespace

std::unique_ptr<Analysis> make_indicators(const AnalysisShape& shape, std::size_t samples) {
  return std::make_unique<ChaosIndicators>(shape, samples);
}

}  // namespace lyap
