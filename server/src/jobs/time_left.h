#pragma once

#include <algorithm>
#include <optional>

#include "support/time.h"

namespace lyap::server {

/// Estimates the time left from the recent rate of progress, which changes as other jobs come and go.
class TimeLeft {
 public:
  std::optional<double> update(Instant time, double fraction) {
    // A run that stops on precision may revise its fraction downwards.
    if (!started_ || fraction < older_.fraction) {
      started_ = started_.value_or(time);
      older_ = newer_ = {time, fraction};
    }
    if (time - newer_.time > std::max(kShortestMemory, 0.1 * (time - *started_)) &&
        fraction > newer_.fraction) {
      older_ = newer_;
      newer_ = {time, fraction};
    }
    if (time - older_.time < kTooEarly || fraction <= older_.fraction) return std::nullopt;
    return (1 - fraction) * (time - older_.time).count() / (fraction - older_.fraction);
  }

 private:
  struct Mark {
    Instant time;
    double fraction = 0;
  };

  static constexpr Seconds kTooEarly{0.25};
  static constexpr Seconds kShortestMemory{5};

  std::optional<Instant> started_;
  Mark older_;
  Mark newer_;
};

}  // namespace lyap::server
