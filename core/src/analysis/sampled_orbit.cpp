#include <algorithm>
#include <cereal/types/optional.hpp>
#include <cmath>
#include <cstdint>
#include <optional>
#include <utility>

#include "analysis/archived.h"
#include "analysis/kinds.h"
#include "analysis/time_grid.h"

namespace lyap {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();
/// A curve looks smooth with this many points for each swing of a variable across its range and back.
constexpr double kPointsPerSwing = 100;
/// A run of unknown length is watched for this many swings before the spacing is chosen.
constexpr double kSwingsToWatch = 10;
/// A flow's local exponent is its growth over this part of the last segment or spacing. Over much less, the
/// errors that a stiff step leaves would show.
constexpr double kProbe = 0.01;

/// Counts the oscillations of the busiest variable, as the distance it has travelled over twice its range.
class SwingCounter {
 public:
  void begin(std::span<const double> state) {
    last_.assign(state.begin(), state.end());
    lowest_ = highest_ = last_;
    travelled_.assign(state.size(), 0);
  }

  double swings_after(std::span<const double> state) {
    double swings = 0;
    for (std::size_t i = 0; i < state.size(); ++i) {
      travelled_[i] += std::abs(state[i] - std::exchange(last_[i], state[i]));
      lowest_[i] = std::min(lowest_[i], state[i]);
      highest_[i] = std::max(highest_[i], state[i]);
      if (highest_[i] > lowest_[i])
        swings = std::max(swings, travelled_[i] / (2 * (highest_[i] - lowest_[i])));
    }
    return swings;
  }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(last_, lowest_, highest_, travelled_);
  }

 private:
  std::vector<double> last_;
  std::vector<double> lowest_;
  std::vector<double> highest_;
  std::vector<double> travelled_;
};

/// Evenly spaced points of the orbit. They span the run if its length and their number are both given, or
/// if they are then close enough to draw a curve. Otherwise they are that close over a part of the run: the
/// last part if its end is known, else the first.
class SampledOrbit final : public Archived<SampledOrbit> {
 public:
  SampledOrbit(const Settings& settings, const AnalysisShape& shape, std::size_t samples)
      : is_map_(shape.is_map),
        width_(shape.dimension + 2),
        capacity_(samples),
        duration_(known_duration(settings)),
        settled_(duration_ == kNever ? is_map_ : settings.samples.has_value()) {}

  void begin(const FramePoint& start) override {
    start_time_ = time_ = start.time;
    counter_.begin(start.state);
    if (capacity_ > 0) restart(start, duration_ == kNever ? 1 : duration_ / capacity());
  }

  [[nodiscard]] double next_stop() const override {
    if (probe_end_) return *probe_end_;
    if (is_full() || watching()) return kNever;
    return is_map_ && !settled_ && time_ < last_stretch() ? std::min(grid_.next(), last_stretch())
                                                          : grid_.next();
  }

  void record(const Segment& segment) override {
    const double length = segment.end.time - std::exchange(time_, segment.end.time);
    const bool is_probe = std::exchange(probe_end_, std::nullopt).has_value();
    if (is_probe) {
      rows_.back() = segment.log_diagonal[0] / length;
    } else {
      stride_ = std::max(length, stride_ / 2);
    }
    if (!settled_ && capacity_ > 0) {
      if (const std::optional<double> spacing = closer_spacing(segment.end)) {
        settled_ = true;
        restart(segment.end, *spacing);
        return;
      }
    }
    if (!is_full() && (watching() ? !is_probe : grid_.arrive(time_))) open_sample(segment.end);
  }

  void conclude(Result& result) const override {
    result.orbit.clear();
    for (auto row = rows_.begin(); row != rows_.end(); row += width_) {
      result.orbit.push_back({row[0], {row + 1, row + width_ - 1}, row[width_ - 1]});
    }
    if (probe_end_) result.orbit.pop_back();
  }

  static void members(auto& self, auto& archive) {
    archive(self.settled_, self.start_time_, self.time_, self.counter_, self.grid_, self.rows_,
            self.probe_end_, self.stride_);
  }

 private:
  [[nodiscard]] double capacity() const { return static_cast<double>(capacity_); }
  [[nodiscard]] double end() const { return start_time_ + duration_; }
  /// Where a map's last `capacity_` iterations start.
  [[nodiscard]] double last_stretch() const { return end() - capacity(); }
  /// While no spacing is known, the ends of the segments serve as samples.
  [[nodiscard]] bool watching() const { return !settled_ && duration_ == kNever; }
  [[nodiscard]] bool is_full() const { return rows_.size() >= capacity_ * width_; }

  /// The spacing with which to start afresh at this point, if the time for that has come.
  std::optional<double> closer_spacing(const FramePoint& point) {
    if (is_map_) return grid_.spacing() > 1 && time_ >= last_stretch() ? std::optional(1.0) : std::nullopt;
    const double swings = counter_.swings_after(point.state);
    if (swings < kSwingsToWatch) return std::nullopt;
    const double smooth = (time_ - start_time_) / (swings * kPointsPerSwing);
    if (duration_ == kNever) return smooth;
    const double to_end = (end() - time_) / capacity();
    const bool due = smooth < grid_.spacing() / 1.5 && to_end <= smooth && to_end > smooth / 2;
    return due ? std::optional(to_end) : std::nullopt;
  }

  void restart(const FramePoint& point, double spacing) {
    grid_ = TimeGrid(point.time, is_map_ ? std::ceil(spacing) : spacing, end());
    rows_.clear();
    open_sample(point);
  }

  void open_sample(const FramePoint& point) {
    rows_.push_back(point.time);
    rows_.insert(rows_.end(), point.state.begin(), point.state.end());
    rows_.push_back(0);
    const double scale = std::min(watching() ? kNever : grid_.spacing(), stride_ > 0 ? stride_ : kNever);
    probe_end_ = point.time + (is_map_ ? 1 : std::max(kProbe * scale, 1e-13 * point.time));
  }

  bool is_map_;
  std::ptrdiff_t width_;
  std::size_t capacity_;
  double duration_;

  /// The spacing will not change again.
  bool settled_;
  double start_time_ = 0;
  double time_ = 0;
  SwingCounter counter_;
  TimeGrid grid_;
  /// Time, state and local exponent.
  std::vector<double> rows_;
  /// Set while the last row waits for its exponent.
  std::optional<double> probe_end_;
  /// The length of a typical segment, once one has been seen.
  double stride_ = 0;
};

}  // namespace

std::unique_ptr<Analysis> make_sampled_orbit(const Settings& settings, const AnalysisShape& shape,
                                             std::size_t samples) {
  return std::make_unique<SampledOrbit>(settings, shape, samples);
}

}  // namespace lyap
