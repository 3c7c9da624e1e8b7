#pragma once

#include <cstdint>

namespace lyap {

inline constexpr std::uint64_t kOneBits = 0x3FF0'0000'0000'0000;
inline constexpr std::uint64_t kFractionBits = 0x000F'FFFF'FFFF'FFFF;

/// The bits of 2^52, whose fraction holds a small integer exactly.
inline constexpr std::uint64_t kIntegerCarrierBits = 0x4330'0000'0000'0000;
inline constexpr double kExponentOffset = 0x1p52 + 1023;

// The bits of a double are nearly its logarithm, so a^(−1/n) is nearly offset − slope × (its high word).
constexpr std::uint64_t root_slope(std::uint32_t degree) {
  return (std::uint64_t{1} << 32U) / degree;
}
constexpr std::uint64_t root_offset(std::uint32_t degree) {
  return kOneBits + (kOneBits >> 32U) * root_slope(degree);
}

}  // namespace lyap
