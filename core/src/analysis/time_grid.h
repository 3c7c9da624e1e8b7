#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "lyap/core/settings.h"

namespace lyap {

/// The time after the transient, or +∞ if the run may stop at any time.
inline double known_duration(const Settings& settings) {
  return settings.time && !settings.precision ? *settings.time : std::numeric_limits<double>::infinity();
}

/// The stops at origin + spacing, origin + 2 spacing, and so on.
class TimeGrid {
 public:
  TimeGrid() = default;
  /// `end` is the end of the run, or +∞ while that is unknown.
  TimeGrid(double origin, double spacing, double end)
      : origin_(origin), spacing_(spacing), end_(end), last_(origin) {}

  [[nodiscard]] double spacing() const { return spacing_; }
  [[nodiscard]] bool has_ended() const { return last_ >= end_; }
  [[nodiscard]] std::uint64_t passed() const { return passed_; }

  [[nodiscard]] double next() const {
    const double stop = origin_ + static_cast<double>(passed_ + 1) * spacing_;
    if (last_ < end_ && std::abs(stop - end_) <= rounding(stop)) return end_;
    return std::max(stop, std::nextafter(last_, std::numeric_limits<double>::infinity()));
  }

  /// Whether `time` is at the next stop, to within rounding. If so, that stop is passed.
  bool arrive(double time) {
    const double stop = next();
    if (!(time > last_) || time < stop - rounding(stop)) return false;
    ++passed_;
    last_ = time;
    return true;
  }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(origin_, spacing_, end_, last_, passed_);
  }

 private:
  static double rounding(double time) { return 4 * std::numeric_limits<double>::epsilon() * std::abs(time); }

  double origin_ = 0;
  double spacing_ = 1;
  double end_ = 0;
  double last_ = 0;
  std::uint64_t passed_ = 0;
};

}  // namespace lyap
