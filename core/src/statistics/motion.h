#pragma once

#include <cstddef>
#include <cstdint>

#include "statistics/record.h"

namespace lyap::statistics {

/// How the orbit's speed behaves in the later part of a run. Exponents alone cannot tell chaos from an
/// unstable equilibrium or an escape, nor a map's cycle from its fixed point.
enum class Pace : std::uint8_t {
  at_rest,
  /// Exponentially.
  stopping,
  /// Measurably, but no faster than a power of time.
  changing,
  /// A slow phase that may yet end, as in a relaxation oscillation.
  creeping,
  steady,
  /// Exponentially.
  escaping
};

struct Motion {
  Pace pace = Pace::steady;
  Trend log_speed;
  /// The largest range of a coordinate in the last quarter of the run, relative to its greatest size, and
  /// relative to its range since time 0.
  double extent = 0;
  double remaining_share = 0;
};

/// All of these look at the rows from `first` on.
Motion observe_motion(const Record& record, std::size_t first, double tolerance);

/// How many coordinates advance steadily, as a winding angle or a clock does.
std::size_t count_winding(const Record& record, std::size_t first);

/// About how often the slowest coordinate of a flow swung to and fro. When none swings, the turns of
/// the fastest, taken for an angle.
double count_swings(const Record& record, std::size_t first);

/// True when the samples of a flow lie on one closed curve, and do not fill a surface.
bool lies_on_closed_curve(const Record& record, std::size_t first);

/// True when a map of one variable upsets the order of the samples. A rotation keeps it, but for the wrap.
bool folds(const Record& record, std::size_t first);

/// True when a map comes back to the very same states.
bool repeats_states(const Record& record, std::size_t first);

}  // namespace lyap::statistics
