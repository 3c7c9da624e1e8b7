#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "run/couplings.h"

namespace lyap {

/// Notices that the units of a frame have ceased to fit, as when an oscillation has become far faster.
class UnitWatch {
 public:
  /// True when `better_units` should replace these. `here` holds one sample, far from the one before.
  bool review(const Couplings& here, std::span<const double> units, double slowest_rate);
  [[nodiscard]] const std::vector<double>& better_units() const { return better_units_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(better_units_, wins_);
  }

 private:
  std::vector<double> better_units_;
  /// The reviews in a row at which they were better.
  std::uint32_t wins_ = 0;
};

}  // namespace lyap
