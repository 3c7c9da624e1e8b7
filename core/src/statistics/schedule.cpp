#include "statistics/schedule.h"

#include <algorithm>
#include <cmath>

#include "statistics/scatter.h"
#include "statistics/trend.h"

namespace lyap::statistics {
namespace {

constexpr std::size_t kOpenCapacity = 512;
constexpr double kWarmUpSteps = 2000;
constexpr std::uint64_t kMostWarmUpStops = 24;
/// The first blocks of an open run, long enough that stopping costs little.
constexpr double kBlockSteps = 64;
constexpr double kShortestMapBlock = 4;

/// A stop costs several steps, so short runs get few. A flow's unit of time is unknown, and taking it for
/// the usual one risks only resolution.
std::size_t blocks_for(double time, bool is_map) {
  const double fewest = is_map ? std::min(32.0, std::max(std::floor(time / 2), std::min(time, 16.0))) : 64;
  return static_cast<std::size_t>(std::max(1.0, std::clamp(time / 64, fewest, 512.0)));
}

}  // namespace

Schedule::Schedule(const Settings& settings, const OrbitTraits& traits)
    : is_map_(traits.is_map),
      transient_(settings.transient.value_or(settings.time ? 0 : kInfinity)),
      end_(settings.time ? transient_ + *settings.time : kInfinity),
      capacity_(settings.time && !settings.precision ? blocks_for(*settings.time, is_map_) : kOpenCapacity),
      stops_on_precision_(!settings.time || settings.precision),
      in_transient_(transient_ > 0),
      block_length_(kBlockSteps * traits.first_step) {
  if (settings.time) {
    const double time = *settings.time;
    block_length_ = time / static_cast<double>(blocks_for(time, is_map_));
    if (stops_on_precision_) {
      const double shortest = is_map_ ? kShortestMapBlock : 0;
      block_length_ =
          std::min(block_length_, std::max(std::clamp(4.0, time * 0x1p-20, time * 0x1p-11), shortest));
    }
  }
  if (in_transient_) {
    next_stop_ = std::isfinite(transient_) ? 0 : block_length_;
    if (std::isfinite(transient_)) {
      plan_transient(0, 0, kInfinity);
    }
  } else {
    plan_block(0);
  }
}

double Schedule::whole(double time) const {
  return is_map_ ? std::floor(time + 0.5) : time;
}

void Schedule::advance(double time, double steps, double step_budget) {
  if (in_transient_) {
    plan_transient(time, steps, step_budget);
  }
  if (!in_transient_) {
    plan_block(time);
  }
}

void Schedule::plan_transient(double time, double steps, double step_budget) {
  ++stops_;
  const bool is_given = std::isfinite(transient_);
  if (is_given && time < transient_) {
    // Stops within a given transient serve only to show progress.
    const double piece = std::isfinite(end_) ? end_ / 16 : transient_ / 16;
    const double stop = whole(time + std::max(piece, is_map_ ? 1024.0 : 0.0));
    next_stop_ = stop > time && stop + piece / 2 < transient_ ? stop : transient_;
    return;
  }
  if (!is_given && steps < std::min(kWarmUpSteps, step_budget / 16) && stops_ < kMostWarmUpStops) {
    grid_ = time;
    last_steps_ = steps;
    next_stop_ = 2 * time;
    return;
  }
  if (!std::isfinite(end_)) {
    const double step = (time - grid_) / std::max(steps - last_steps_, 1.0);
    // A transient of a step or two has not shown how long a step can be.
    const double least = steps < kBlockSteps ? block_length_ / kBlockSteps : 0;
    block_length_ = std::max(step, least) * std::clamp(step_budget / 256, kShortestMapBlock, kBlockSteps);
  }
  in_transient_ = false;
  stops_ = 0;
  grid_ = time;
}

void Schedule::plan_block(double time) {
  at_end_ = time >= end_ || !std::isfinite(time + 2 * block_length_);
  if (at_end_ && (time >= end_ || !std::isfinite(end_))) {
    next_stop_ = time;
    return;
  }
  at_end_ = false;
  const double jitter_width = is_map_ && block_length_ < 2 ? 0 : block_length_ / 2;
  do {
    grid_ += block_length_;
    ++stops_;
    const bool is_last = stops_on_precision_ ? grid_ + block_length_ / 2 > end_ : stops_ >= capacity_;
    next_stop_ = is_last ? end_ : whole(grid_ + jitter_width * (scatter(stops_) - 0.5));
    if (next_stop_ <= time && grid_ + block_length_ == grid_) {
      block_length_ = std::max(2 * block_length_, grid_ * 0x1p-50);
    }
  } while (next_stop_ <= time);
  next_stop_ = std::min(next_stop_, end_);
}

}  // namespace lyap::statistics
