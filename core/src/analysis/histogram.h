#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "lyap/core/analyses.h"

namespace lyap {

/// Counts values whose range is not known beforehand. The bins' width is a power of two and their edges
/// are its multiples, so when the range grows they merge exactly.
class GrowingHistogram {
 public:
  static constexpr std::size_t kBins = 128;

  GrowingHistogram() = default;
  /// Values closer than `resolution` need not be told apart.
  explicit GrowingHistogram(double resolution);

  /// `value` must be finite.
  void add(double value);
  /// With fewer bins when there are few values.
  [[nodiscard]] Histogram result() const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(width_, first_, counts_);
  }

 private:
  void double_width();

  double width_ = 1;
  /// The lower edge, in widths.
  double first_ = 0;
  std::vector<std::uint64_t> counts_;
};

}  // namespace lyap
