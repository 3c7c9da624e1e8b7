#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace lyap {

/// Keeps every m-th of a sequence of rows, and doubles m whenever there would be too many.
class ThinnedRows {
 public:
  ThinnedRows(std::size_t width, std::size_t capacity) : width_(width), capacity_(capacity) {}

  /// Counts one more row. Returns the place to write it, which is empty if it is not to be kept.
  std::span<double> offer() {
    if (capacity_ == 0 || (++offered_ & (stride_ - 1)) != 0) return {};
    if (size() == capacity_) {
      const std::size_t kept = size() / 2;
      for (std::size_t r = 0; r < kept; ++r) std::ranges::copy((*this)[2 * r + 1], &values_[r * width_]);
      values_.resize(kept * width_);
      stride_ *= 2;
      if (offered_ % stride_ != 0) return {};
    }
    values_.resize(values_.size() + width_);
    return std::span(values_).last(width_);
  }

  [[nodiscard]] std::size_t size() const { return values_.size() / width_; }
  std::span<const double> operator[](std::size_t row) const { return {&values_[row * width_], width_}; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(offered_, stride_, values_);
  }

 private:
  std::size_t width_;
  std::size_t capacity_;
  std::uint64_t offered_ = 0;
  std::uint64_t stride_ = 1;
  std::vector<double> values_;
};

}  // namespace lyap
