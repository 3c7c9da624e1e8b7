#pragma once

#include <cstddef>

#include "statistics/trend.h"

namespace lyap::statistics {

/// The row before which a series grows at another rate than after it, or 0 when it has one rate throughout.
std::size_t find_change(const Series& series);

/// True when the rows before `change` are a passing episode: the series began as it ends.
bool is_episode(const Series& series, std::size_t change);

/// True when the rows after `change` are few, and the scatter of those before it explains how they differ. A
/// short stretch of chaos can be calm by chance.
bool is_fluctuation(const Series& series, std::size_t change);

/// True when steady growth stops within the last few blocks, too late for `find_change` to place.
bool stops_at_the_end(const Series& series);

/// True when the rate of a growing series wanders on times comparable with the whole run. No error bar from
/// that run can then be trusted.
bool has_long_memory(const Series& series);

/// True when one pause in the growth makes up a fair part of its scatter. Near regular islands the lengths of
/// such pauses follow a power law, so the next may be longer than all before it together.
bool has_long_pause(const Series& series);

}  // namespace lyap::statistics
