#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "graph/jacobian.h"
#include "integrator/dop853.h"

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

  explicit BlockPattern(const SparseJacobian& jacobian);

  [[nodiscard]] std::size_t block_size() const { return (dimension + 1) * kBlockColumns; }

  std::size_t dimension;
  /// From the entries of one Jacobian to those of the next. The numbers between them must be finite.
  std::size_t stride;
  std::vector<Group> groups;
};

/// Squared norms of the two error estimates of the Runge–Kutta pair.
struct SquaredErrors {
  double fifth = 0;
  double third = 0;
};

/// result = factor × values.
void scale_values(double factor, const double* values, std::size_t count, double* result);

/// result = start + Σ weights[s] × stage s, for stages of `count` numbers each. A null `start` is zero.
void combine_stages(const double* start, const dop853::Weights& weights, const double* stages,
                    std::size_t count, double* result);

/// result = J block, for the Jacobian with these entries.
void multiply_block(const BlockPattern& pattern, const double* entries, const double* block, double* result);

/// The doubles of scratch that `step_block` needs.
std::size_t block_scratch_size(const BlockPattern& pattern);

/// One Runge–Kutta step of V′ = J V. `entries` holds h J at each stage in turn. All twelve stages are done
/// for this block alone, which keeps them in the cache. `scratch` is aligned to a cache line, and starts
/// as zeros.
SquaredErrors step_block(const BlockPattern& pattern, const double* entries, const double* block,
                         double* result, double* scratch);

}  // namespace lyap
