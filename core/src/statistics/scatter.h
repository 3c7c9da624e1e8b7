#pragma once

#include <cstdint>

namespace lyap::statistics {

/// A fixed sequence in [0, 1) that looks random: multiplications and shifts mix the index's bits.
constexpr double scatter(std::uint64_t index) {
  std::uint64_t bits = (index + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 31U)) * 0xD6E8FEB86659FD93U;
  bits ^= bits >> 29U;
  return static_cast<double>(static_cast<std::int64_t>(bits >> 11U)) * 0x1p-53;
}

}  // namespace lyap::statistics
