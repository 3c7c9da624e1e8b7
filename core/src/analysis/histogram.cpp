#include "analysis/histogram.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace lyap {

GrowingHistogram::GrowingHistogram(double resolution)
    : width_(std::ldexp(1.0, std::ilogb(std::clamp(resolution, 1e-300, 1e300)))) {}

void GrowingHistogram::add(double value) {
  while (std::abs(value) > 0x1p30 * width_) double_width();
  if (counts_.empty()) first_ = std::floor(value / width_);
  const auto offset = [&] { return std::floor(value / width_) - first_; };
  while (offset() >= kBins || static_cast<double>(counts_.size()) - offset() > kBins) double_width();
  if (const double below = -offset(); below > 0) {
    counts_.insert(counts_.begin(), static_cast<std::size_t>(below), 0);
    first_ -= below;
  }
  const auto bin = static_cast<std::size_t>(offset());
  if (bin >= counts_.size()) counts_.resize(bin + 1);
  ++counts_[bin];
}

Histogram GrowingHistogram::result() const {
  if (counts_.empty()) return {};
  const auto total = static_cast<double>(std::accumulate(counts_.begin(), counts_.end(), std::uint64_t{0}));
  GrowingHistogram coarse = *this;
  while (static_cast<double>(coarse.counts_.size()) > std::max(8.0, 2 * std::sqrt(total))) {
    coarse.double_width();
  }
  const double last = coarse.first_ + static_cast<double>(coarse.counts_.size());
  return {coarse.first_ * coarse.width_, last * coarse.width_, coarse.counts_};
}

void GrowingHistogram::double_width() {
  const double first = std::floor(first_ / 2);
  const std::size_t shift = first_ == 2 * first ? 0 : 1;
  std::vector<std::uint64_t> merged(counts_.empty() ? 0 : (counts_.size() + shift + 1) / 2);
  for (std::size_t bin = 0; bin < counts_.size(); ++bin) merged[(bin + shift) / 2] += counts_[bin];
  counts_ = std::move(merged);
  first_ = first;
  width_ *= 2;
}

}  // namespace lyap
