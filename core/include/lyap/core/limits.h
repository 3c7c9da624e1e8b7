#pragma once

#include <cstddef>
#include <cstdint>

namespace lyap {

/// What one job may ask for. Input past a limit is refused with a LimitError.
struct Limits {
  std::size_t model_bytes = std::size_t{16} << 20U;
  std::size_t dimension = 100'000;
  std::size_t nesting = 200;
  /// Operations in a model, once its arrays, sums and functions are written out.
  std::size_t graph_nodes = 4'000'000;
  /// Operations in one compiled kernel. A larger one is interpreted, with the same result.
  std::size_t compiled_operations = 60'000;
  std::size_t memory_bytes = std::size_t{2} << 30U;
  std::uint64_t sweep_points = 1'000'000'000;
  std::uint32_t trajectories = 1'000'000;
};

}  // namespace lyap
