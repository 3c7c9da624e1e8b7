#pragma once

namespace lyap {

/// A time as the sum of two doubles, so that a very short step late in a run still counts.
struct Time {
  double high = 0;
  double low = 0;

  /// Knuth's error-free sum.
  Time operator+(double span) const {
    const double sum = high + span;
    const double part = sum - high;
    const double rest = low + ((high - (sum - part)) + (span - part));
    const double rounded = sum + rest;
    return {rounded, rest - (rounded - sum)};
  }
  double operator-(const Time& earlier) const { return (high - earlier.high) + (low - earlier.low); }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(high, low);
  }
};

}  // namespace lyap
