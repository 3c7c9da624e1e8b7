#include "propagator/block_pattern.h"

#include <algorithm>
#include <set>
#include <utility>

#include "integrator/dop853.h"

namespace lyap {
namespace {

using dop853::kStages;

/// A block of few rows fits the second cache whole.
std::size_t tile_rows(std::size_t dimension) {
  return dimension <= 768 ? dimension : 48;
}

/// The tiles that each one reads or is read by, and itself.
std::vector<std::set<std::size_t>> coupled_tiles(const SparseJacobian& jacobian, std::size_t tile_count) {
  const std::size_t rows = tile_rows(jacobian.row_starts.size() - 1);
  std::vector<std::set<std::size_t>> coupled(tile_count);
  for (std::size_t row = 0; row + 1 < jacobian.row_starts.size(); ++row) {
    const std::size_t tile = row / rows;
    coupled[tile].insert(tile);
    for (std::size_t e = jacobian.row_starts[row]; e < jacobian.row_starts[row + 1]; ++e) {
      const std::size_t other = jacobian.columns[e] / rows;
      if (coupled[tile].insert(other).second) coupled[other].insert(tile);
    }
  }
  return coupled;
}

/// Depth first: the stage that became possible last is done first.
std::vector<BlockPattern::Task> schedule(const SparseJacobian& jacobian,
                                         const std::vector<BlockPattern::Task>& tiles) {
  const auto coupled = coupled_tiles(jacobian, tiles.size());
  std::vector<std::array<std::size_t, kStages>> arrivals(tiles.size());
  std::vector<std::pair<std::size_t, std::size_t>> ready;
  for (std::size_t tile = tiles.size(); tile-- > 0;) ready.emplace_back(tile, 0);
  std::vector<BlockPattern::Task> tasks;
  while (!ready.empty()) {
    const auto [tile, stage] = ready.back();
    ready.pop_back();
    tasks.emplace_back(tiles[tile]).stage = stage;
    if (stage + 1 == kStages) continue;
    for (const std::size_t other : coupled[tile]) {
      if (++arrivals[other].at(stage) == coupled[other].size()) ready.emplace_back(other, stage + 1);
    }
  }
  return tasks;
}

}  // namespace

BlockPattern::BlockPattern(const SparseJacobian& jacobian)
    : dimension(jacobian.row_starts.size() - 1), stride(jacobian.entries.size() + kGroup) {
  const std::size_t rows = tile_rows(dimension);
  std::vector<Task> tiles;
  for (std::size_t row = 0; row < dimension; ++row) {
    if (row % rows == 0) {
      tiles.push_back({0, row, std::min(row + rows, dimension), groups.size(), jacobian.row_starts[row]});
    }
    const std::size_t end = jacobian.row_starts[row + 1];
    for (std::size_t first = jacobian.row_starts[row];; first += kGroup) {
      const auto offset = [&](std::size_t i) -> std::uint64_t {
        return sizeof(double) * kBlockColumns * (first + i < end ? jacobian.columns[first + i] : dimension);
      };
      const bool goes_on = first + kGroup < end;
      const std::uint64_t flags = goes_on ? kGoesOn | kGroup : end - first;
      groups.push_back({flags | offset(0) | offset(1) << 32U, offset(2) | offset(3) << 32U});
      if (!goes_on) break;
    }
  }
  tasks = schedule(jacobian, tiles);
}

}  // namespace lyap
