#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "lyap/core/sweep.h"
#include "run/plan.h"

namespace lyap {

class Sweep::Impl {
 public:
  Impl(const Model& its_model, const Settings& its_settings, const Grid& its_grid, const Limits& limits);

  [[nodiscard]] bool is_ensemble() const { return grid.axes.empty(); }
  /// The orbits that make up one row.
  [[nodiscard]] std::uint64_t members() const { return is_ensemble() ? 1 : settings.trajectories; }
  [[nodiscard]] std::uint64_t chunks_in_line() const {
    return (line_length + chunk_length - 1) / chunk_length;
  }
  [[nodiscard]] std::uint64_t first_point(std::uint64_t chunk) const;

  Model model;
  Settings settings;
  Grid grid;
  std::vector<Knob> knobs;
  ValueBinder binder;
  std::uint64_t point_count;
  Plan plan;
  /// Of several trajectories, only the first is analysed.
  std::optional<Plan> first_member_plan;

  /// No chunk spans two lines. With continuation a line is one pass along the last axis; else there is one.
  std::uint64_t line_length = 1;
  std::uint64_t chunk_length = 1;
};

}  // namespace lyap
