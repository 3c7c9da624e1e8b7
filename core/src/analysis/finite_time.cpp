#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <utility>

#include "analysis/archived.h"
#include "analysis/histogram.h"
#include "analysis/kinds.h"
#include "analysis/thinned_rows.h"
#include "analysis/time_grid.h"

namespace lyap {
namespace {

/// The growth rate of each Gram–Schmidt vector over consecutive windows.
class FiniteTime final : public Archived<FiniteTime> {
 public:
  FiniteTime(const Settings& settings, std::size_t reported, std::size_t samples)
      : window_(*settings.window),
        duration_(settings.time.value_or(std::numeric_limits<double>::infinity())),
        growth_(reported),
        totals_(reported),
        series_(reported + 1, samples),
        histograms_(reported, GrowingHistogram(1e-9 / window_)) {}

  void begin(const FramePoint& start) override {
    grid_ = TimeGrid(start.time, window_, start.time + duration_);
  }

  [[nodiscard]] double next_stop() const override { return grid_.next(); }

  void record(const Segment& segment) override {
    for (std::size_t j = 0; j < growth_.size(); ++j) {
      growth_[j] += segment.log_diagonal[j];
      totals_[j] += segment.log_diagonal[j];
    }
    if (!grid_.arrive(segment.end.time)) return;
    const std::span<double> row = series_.offer();
    if (!row.empty()) row[0] = segment.end.time;
    bool singular = false;
    for (std::size_t j = 0; j < growth_.size(); ++j) {
      const double exponent = std::exchange(growth_[j], 0) / window_;
      if (!row.empty()) row[j + 1] = exponent;
      if (std::isfinite(exponent)) {
        histograms_[j].add(exponent);
      } else {
        singular = true;
      }
    }
    singular_windows_ += singular ? 1 : 0;
  }

  void conclude(Result& result) const override {
    FiniteTimeExponents& found = result.finite_time.emplace();
    found.window = window_;
    found.window_count = grid_.passed();
    // In the order of the sorted exponents, which is not the frame's if it lies in invariant subspaces.
    std::vector<std::size_t> order(totals_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [this](std::size_t j) { return totals_[j]; });
    for (std::size_t r = 0; r < series_.size(); ++r) {
      WindowSample& sample = found.series.emplace_back(WindowSample{.time = series_[r][0]});
      for (const std::size_t j : order) sample.exponents.push_back(series_[r][j + 1]);
    }
    for (const std::size_t j : order) found.histograms.push_back(histograms_[j].result());
    if (found.window_count == 0) {
      result.warnings.push_back(
          {"NO_WINDOWS",
           fmt::format("The run ended within the first window of {:g}, so there are no finite-time "
                       "exponents. Shorten the window, or set a longer time.",
                       window_)});
    }
    if (singular_windows_ > 0) {
      result.warnings.push_back(
          {"SINGULAR_WINDOWS",
           fmt::format("In {} of {} windows an exponent is −∞. The histograms leave those values out.",
                       singular_windows_, found.window_count)});
    }
  }

  static void members(auto& self, auto& archive) {
    archive(self.grid_, self.growth_, self.totals_, self.series_, self.histograms_, self.singular_windows_);
  }

 private:
  double window_;
  double duration_;

  TimeGrid grid_;
  /// In this window, and since the start.
  std::vector<double> growth_;
  std::vector<double> totals_;
  ThinnedRows series_;
  std::vector<GrowingHistogram> histograms_;
  std::uint64_t singular_windows_ = 0;
};

}  // namespace

std::unique_ptr<Analysis> make_finite_time(const Settings& settings, const AnalysisShape& shape,
                                           std::size_t samples) {
  return std::make_unique<FiniteTime>(settings, shape.reported, samples);
}

}  // namespace lyap
