#include "statistics/motion.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

namespace lyap::statistics {
namespace {

/// E-foldings of the speed in half a run. A power of time up to t² stays below the first.
constexpr double kExponentialChange = 1.5;
constexpr double kLeastChange = 0.1;

double range(std::span<const double> values) {
  const auto [least, most] = std::ranges::minmax(values);
  return most - least;
}

/// True when the first and the last values lie on either side of a gap, which a fitted trend can miss by
/// taking its curvature for noise.
bool ends_apart(std::span<const double> values) {
  const std::size_t count = std::max<std::size_t>(values.size() / 8, 12);
  if (values.size() < 3 * count) {
    return false;
  }
  const auto early = std::ranges::minmax(values.first(count));
  const auto late = std::ranges::minmax(values.last(count));
  return std::max(early.min - late.max, late.min - early.max) > kLeastChange;
}

/// True when the second half passes all of the first, which a chance trend in chaos does not.
bool ends_beyond(std::span<const double> values, bool upwards) {
  const auto early = std::ranges::minmax(values.first(values.size() / 2));
  const auto late = std::ranges::minmax(values.subspan(values.size() / 2));
  return (upwards ? late.max - early.max : early.min - late.min) > kExponentialChange / 3;
}

/// Spikes of speed can hide an escape from the fit, but not from the divergence, which is an integral.
bool contracts_ever_faster(const Record& record) {
  const Series volume = record.volume_growth();
  const std::size_t quarter = record.blocks() / 4;
  const double last = volume.from(record.blocks() - quarter).gain();
  return last < -100 && -last > 4 * std::abs(volume.until(2 * quarter).from(quarter).gain());
}

bool is_winding(std::span<const double> position) {
  const std::size_t blocks = position.size() - 1;
  const double advance = position.back() - position.front();
  for (std::size_t eighth = 1; eighth < 8; ++eighth) {
    const double share = (position[blocks * eighth / 8] - position.front()) / advance;
    if (!(std::abs(share - static_cast<double>(eighth) / 8) < 0.1)) {
      return false;
    }
  }
  return true;
}

/// True when a coordinate moves steadily one way, but has not gone far enough to pass for an angle.
bool creeps(const Record& record, std::size_t coordinate, std::size_t first, double tolerance) {
  const Series position{record.times().subspan(first), record.position(coordinate).subspan(first)};
  const double advance = std::abs(position.gain());
  const double peak = record.peak(coordinate);
  if (!(advance > 1e-13 * peak && advance < std::min(peak / 4, 2 * std::numbers::pi)) ||
      !is_winding(position.values)) {
    return false;
  }
  // The integrator's error makes a constant drift too, but not at the speed that the field gives.
  const auto follows_field = [rate = position.rate()](double velocity) {
    return std::abs(velocity - rate) < std::abs(rate) / 2;
  };
  return advance > 100 * std::max(tolerance, 1e-15) * record.steps() * peak ||
         std::ranges::all_of(record.velocity(coordinate).subspan(first), follows_field);
}

/// True when the orbit slowed down nearly to its final speed once before, and then sped up again.
bool has_paused_before(const Record& record, std::size_t first) {
  const auto speeds = record.log_speed().values;
  const auto is_fast = [&](double speed) { return speed > speeds.back() + 2 * kExponentialChange; };
  const auto earlier = speeds.first(first + 1);
  const auto pause = std::find_if(std::ranges::find_if(earlier, is_fast), earlier.end(),
                                  [&](double speed) { return speed < speeds.back() + 1; });
  return std::any_of(pause, earlier.end(), is_fast);
}

/// A coordinate that moves by more than rounding, in units of its range.
struct Axis {
  std::span<const double> position;
  std::span<const double> velocity;
  double scale = 0;
};

std::vector<Axis> moving_axes(const Record& record, std::size_t first) {
  std::vector<Axis> axes;
  for (std::size_t coordinate = 0; coordinate < record.coordinates(); ++coordinate) {
    const auto position = record.position(coordinate).subspan(first);
    if (range(position.subspan(position.size() / 2)) > 1e-7 * record.peak(coordinate)) {
      axes.push_back({position, record.velocity(coordinate).subspan(first), 1 / range(position)});
    }
  }
  return axes;
}

std::size_t nearest_row(const std::vector<Axis>& axes, std::size_t probe) {
  std::size_t nearest = 0;
  double least = kInfinity;
  for (std::size_t row = 0; row < axes.front().position.size(); ++row) {
    double distance = 0;
    for (const Axis& axis : axes) {
      distance += std::pow((axis.position[row] - axis.position[probe]) * axis.scale, 2);
    }
    if (row != probe && distance < least) {
      least = distance;
      nearest = row;
    }
  }
  return nearest;
}

/// On a curve, a short chord is parallel to the mean of the velocities at its ends, to second order.
bool chord_follows_flow(const std::vector<Axis>& axes, std::size_t from, std::size_t to) {
  constexpr double kLargestAngle = 0.005;
  double chord_square = 0;
  double flow_square = 0;
  double product = 0;
  for (const Axis& axis : axes) {
    const double chord = (axis.position[to] - axis.position[from]) * axis.scale;
    const double flow = (axis.velocity[to] + axis.velocity[from]) * axis.scale;
    chord_square += chord * chord;
    flow_square += flow * flow;
    product += chord * flow;
  }
  return product * product >= (1 - kLargestAngle * kLargestAngle) * chord_square * flow_square;
}

}  // namespace

Motion observe_motion(const Record& record, std::size_t first, double tolerance) {
  const std::size_t blocks = record.blocks();
  const std::size_t last_quarter = blocks - std::max<std::size_t>((blocks - first) / 4, 4);
  double size = 0;
  for (std::size_t coordinate = 0; coordinate < record.coordinates(); ++coordinate) {
    size = std::max(size, std::abs(record.position(coordinate).back()));
  }
  Motion motion;
  bool at_rest = true;
  bool is_creeping = false;
  for (std::size_t coordinate = 0; coordinate < record.coordinates(); ++coordinate) {
    const auto position = record.position(coordinate);
    const double late_range = range(position.subspan(last_quarter));
    const double noise = 10 * std::min(tolerance, 1e-7) * std::abs(position.back()) +
                         1e-12 * record.peak(coordinate) + 1e-15 * size;
    is_creeping = is_creeping || creeps(record, coordinate, first, tolerance);
    if (late_range > noise) {
      at_rest = false;
      motion.extent = std::max(motion.extent, late_range / record.peak(coordinate));
      motion.remaining_share = std::max(motion.remaining_share, late_range / record.width(coordinate));
    }
  }
  if (at_rest) {
    motion.pace = is_creeping ? Pace::creeping : Pace::at_rest;
    return motion;
  }
  motion.log_speed = fit_trend(record.log_speed().from(std::max(first, std::min(blocks / 2, blocks - 8))));
  const double change = std::abs(motion.log_speed.rise);
  if (change > kLeastChange && change > (kSignificance + 1) * motion.log_speed.rise_deviation) {
    const bool rises = motion.log_speed.rise > 0;
    const Pace exponential = rises ? Pace::escaping : Pace::stopping;
    const bool is_exponential =
        change > kExponentialChange && ends_beyond(record.log_speed().from(first).values, rises);
    motion.pace = is_exponential ? exponential : Pace::changing;
  } else if (ends_apart(record.log_speed().from(first).values)) {
    const bool runs_away = motion.log_speed.rise > kExponentialChange && contracts_ever_faster(record);
    motion.pace = runs_away ? Pace::escaping : Pace::changing;
  }
  if (motion.pace == Pace::steady ? is_creeping
                                  : motion.pace == Pace::stopping && has_paused_before(record, first)) {
    motion.pace = Pace::creeping;
  }
  return motion;
}

std::size_t count_winding(const Record& record, std::size_t first) {
  return std::ranges::count_if(moving_axes(record, first),
                               [](const Axis& axis) { return is_winding(axis.position); });
}

double count_swings(const Record& record, std::size_t first) {
  const double duration = record.end_time() - record.times()[first];
  double fewest = kInfinity;
  double most_turns = 0;
  for (const Axis& axis : moving_axes(record, first)) {
    double speed = 0;
    double jumps = 0;
    for (std::size_t row = 1; row < axis.position.size(); ++row) {
      speed += std::abs(axis.velocity[row]);
      jumps += std::abs(axis.position[row] - axis.position[row - 1]);
    }
    most_turns = std::max(most_turns, 1 / (axis.scale * 2 * std::numbers::pi));
    // A coordinate that only wanders, as the angle of a rotor does, has no swing to count.
    const double mean_speed = speed / static_cast<double>(axis.position.size() - 1);
    if (jumps * axis.scale > 3 || (!is_winding(axis.position) && mean_speed * duration < 2 * jumps)) {
      fewest = std::min(fewest, std::max(mean_speed * duration, jumps) * axis.scale / 2);
    }
  }
  return std::isfinite(fewest) ? fewest : most_turns;
}

bool lies_on_closed_curve(const Record& record, std::size_t first) {
  constexpr std::size_t kProbes = 16;
  const std::vector<Axis> axes = moving_axes(record, first);
  const std::size_t blocks = record.blocks() - first;
  if (axes.size() < 2 || blocks < kProbes) {
    return false;
  }
  std::size_t misses = 0;
  for (std::size_t index = 0; index < kProbes; ++index) {
    const std::size_t probe = blocks - index * blocks / kProbes;
    const std::size_t nearest = nearest_row(axes, probe);
    // Neighbours in time lie along the flow on any orbit.
    const bool is_return = nearest + 1 < probe || nearest > probe + 1;
    if (!(is_return && chord_follows_flow(axes, probe, nearest)) && ++misses > kProbes / 3) {
      return false;
    }
  }
  return true;
}

bool folds(const Record& record, std::size_t first) {
  std::vector<std::pair<double, double>> images;
  for (std::size_t row = first; row <= record.blocks(); ++row) {
    const double position = record.position(0)[row];
    images.emplace_back(position, position + record.velocity(0)[row]);
  }
  std::ranges::sort(images);
  std::size_t descents = 0;
  for (std::size_t index = 1; index < images.size(); ++index) {
    descents += images[index].second < images[index - 1].second ? 1 : 0;
  }
  return descents > 1 + images.size() / 8;
}

bool repeats_states(const Record& record, std::size_t first) {
  constexpr std::size_t kProbes = 4;
  const auto coincide = [&record](std::size_t one, std::size_t other) {
    for (std::size_t coordinate = 0; coordinate < record.coordinates(); ++coordinate) {
      const auto position = record.position(coordinate);
      if (std::abs(position[one] - position[other]) > 1e-11 * record.peak(coordinate)) {
        return false;
      }
    }
    return true;
  };
  for (std::size_t probe = record.blocks(); probe + kProbes > record.blocks(); --probe) {
    std::size_t row = first;
    while (row < probe && !coincide(row, probe)) {
      ++row;
    }
    if (row == probe) {
      return false;
    }
  }
  return true;
}

}  // namespace lyap::statistics
