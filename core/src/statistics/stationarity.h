#pragma once

#include <cstddef>

#include "statistics/trend.h"

namespace lyap::statistics {

/// The row before which a series grows at another rate than after it, or 0 when it has one rate throughout.
std::size_t find_change(const Series& series);

/// True when the rows before `change` are a passing episode: the series began as it ends.
bool is_episode(const Series& series, std::size_t change);

/// True when steady growth stops within the last few blocks, too late for `find_change` to place.
bool stops_at_the_end(const Series& series);

/// True when the rate of a growing series wanders on times comparable with the whole run, or its scatter is
/// due to a few long pauses. No error bar from that run can then be trusted.
bool has_long_memory(const Series& series);

}  // namespace lyap::statistics
