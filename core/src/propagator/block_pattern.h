#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "graph/jacobian.h"

namespace lyap {

/// A block holds this many tangent vectors, with their components for each variable adjacent. A row of
/// zeros ends it.
inline constexpr std::size_t kBlockColumns = 8;

/// A Jacobian's pattern, four entries at a time. A row is filled up with entries that meet the row of zeros.
struct BlockPattern {
  static constexpr std::size_t kGroup = 4;

  /// Four offsets of 32 bits, in bytes from the start of a block. Loads are what limits a step, so the lowest
  /// bits of the first also hold the number of true entries, and whether the row goes on.
  using Group = std::array<std::uint64_t, 2>;
  static constexpr std::uint32_t kCountBits = 7;
  static constexpr std::uint32_t kGoesOn = 8;

  /// One Runge–Kutta stage of some adjacent rows.
  struct Task {
    std::size_t stage;
    std::size_t first_row;
    std::size_t end_row;
    std::size_t first_group;
    std::size_t first_entry;
  };

  explicit BlockPattern(const SparseJacobian& jacobian);

  [[nodiscard]] std::size_t block_size() const { return (dimension + 1) * kBlockColumns; }

  std::size_t dimension;
  /// From the entries of one Jacobian to those of the next. The numbers between them must be finite.
  std::size_t stride;
  std::vector<Group> groups;
  /// A whole step. Rows go on to their next stage as soon as those coupled to them allow, so that a system
  /// with local coupling stays in the cache whatever its size.
  std::vector<Task> tasks;
};

}  // namespace lyap
