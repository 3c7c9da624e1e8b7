#pragma once

#include <cstdint>
#include <random>

namespace lyap {

/// Numbers in (−1, 1) that depend on the seed and the stream alone. The standard fixes the engine's output,
/// but not that of its distributions.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : engine_(seed + stream * 0x9E37'79B9'7F4A'7C15) {}

  double next() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-51 - 1; }

 private:
  std::mt19937_64 engine_;
};

}  // namespace lyap
