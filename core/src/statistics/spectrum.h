#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "statistics/record.h"
#include "statistics/trend.h"

namespace lyap::statistics {

struct Exponent {
  /// The tangent vector that it belongs to.
  std::size_t vector = 0;
  /// The mean rate of growth over the whole record.
  double value = 0;
  double error = kInfinity;
  /// The rate that the orbit settled to, and the half-width of the band in which that would count as zero.
  double settled = 0;
  double zero_band = kInfinity;
  Sign sign = Sign::unknown;
  bool resolved = true;
};

/// What the growth of the tangent vectors says.
struct Spectrum {
  /// Descending.
  std::vector<Exponent> exponents;
  /// The row from which the orbit is settled, and the row from which signs are judged.
  std::size_t settled_row = 0;
  std::size_t judged_row = 0;
  /// The e-foldings that the integrator's own error may add over the record.
  double drift = 0;
  /// The largest positive exponent that may be a zero which that error has split; 0 if there is none.
  double split = 0;
  /// Volume is preserved, so there is no attractor to settle on.
  bool is_conservative = false;
  /// The rows before `settled_row` shift an exponent by an amount that matters.
  bool has_transient = false;
  /// An exponent is −∞ only because of a singular point passed early on.
  bool passed_singular_point = false;
  /// Chaos ceased just before the end.
  bool ends_differently = false;
  bool has_long_memory = false;

  [[nodiscard]] std::size_t count(Sign sign) const;
  /// The largest exponent if it is positive, else the size of the first negative one; 0 with neither.
  [[nodiscard]] double leading_rate() const;
};

/// The fewest blocks from which errors and signs are estimated.
inline constexpr std::size_t kFewestToJudge = kFewestBlocks + 2;

/// `time` is the record's duration, free of the rounding of its ends.
Spectrum estimate_spectrum(const Record& record, const OrbitTraits& traits, double time);

/// The exponents and errors as they stood at a row.
HistoryPoint estimate_at(const Record& record, const Spectrum& spectrum, std::size_t row);

/// The sum of some exponents, judged from the sum of their growth, in which their noise may cancel.
struct JointTrend {
  Trend trend;
  double zero_band = 0;
};
JointTrend fit_sum(const Record& record, const Spectrum& spectrum, std::span<const std::size_t> vectors);

}  // namespace lyap::statistics
