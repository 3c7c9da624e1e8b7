#pragma once

#include <cstdint>
#include <vector>

#include "lyap/core/sweep.h"
#include "model/definition.h"

namespace lyap {

/// The knob of each axis. Throws InputError for a grid that cannot be run with these settings.
std::vector<Knob> check_grid(const Grid& grid, const ModelDefinition& model, const Settings& settings,
                             const Limits& limits);

/// A point's value on each axis.
std::vector<double> grid_values(const Grid& grid, std::uint64_t point);

}  // namespace lyap
