#include "propagator/frame_units.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "method/gram_schmidt.h"

namespace lyap {

FrameUnits::FrameUnits(std::vector<double> units) : units_(std::move(units)) {
  if (std::ranges::adjacent_find(units_, std::not_equal_to()) == units_.end()) units_.clear();
}

std::span<const double> FrameUnits::enter(std::span<const double> frame, Growth& growth) {
  if (units_.empty()) return frame;
  entered_.assign(frame.begin(), frame.end());
  for (std::size_t i = 0; i < entered_.size(); ++i) entered_[i] /= units_[i % units_.size()];
  orthonormalise(entered_, units_.size(), growth);
  return entered_;
}

bool FrameUnits::report(std::span<double> frame, Growth& growth, Growth& next) const {
  if (units_.empty()) return true;
  for (std::size_t i = 0; i < frame.size(); ++i) frame[i] *= units_[i % units_.size()];
  if (!orthonormalise(frame, units_.size(), next)) return false;
  growth.append(next);
  next.invert();
  return true;
}

}  // namespace lyap
