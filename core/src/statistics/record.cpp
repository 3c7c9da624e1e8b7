#include "statistics/record.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "statistics/scatter.h"

namespace lyap::statistics {
namespace {

constexpr std::size_t kMostCoordinates = 16;

}  // namespace

Record::Record(const OrbitTraits& traits, std::size_t blocks, const Stretch& start)
    : vectors_(traits.reported),
      unreported_(traits.columns - traits.reported),
      has_all_vectors_(traits.reported == traits.dimension),
      coordinates_(std::min(traits.dimension, kMostCoordinates)),
      capacity_(blocks + 1),
      cells_(columns() * capacity_),
      bounds_(coordinates_),
      has_energy_(start.energy.has_value()),
      first_energy_(start.energy.value_or(0)),
      energy_scale_(std::abs(first_energy_)) {
  restart(start);
}

void Record::restart(const Stretch& stretch) {
  rows_ = 1;
  collapses_.clear();
  volume_known_ = true;
  volume_collapse_ = 0;
  write_point(stretch, 0);
}

void Record::append(const Stretch& stretch) {
  const std::size_t row = rows_++;
  write_point(stretch, row);
  // Where the determinant is exactly zero, rounding may still leave a trace of the last vector.
  const bool hides_collapse = has_all_vectors_ && stretch.log_volume == -kInfinity &&
                              std::ranges::count(stretch.log_growth, -kInfinity) == 0;
  for (std::size_t vector = 0; vector < vectors_; ++vector) {
    double gain = stretch.log_growth[vector];
    if (!std::isfinite(gain) || (hides_collapse && vector + 1 == vectors_)) {
      collapses_.resize(vectors_);
      Collapse& collapse = collapses_[vector];
      collapse = {collapse.first > 0 ? collapse.first : stretch.end_time, stretch.end_time};
      gain = 0;
    }
    cell(kGrowth + vector, row) = cell(kGrowth + vector, row - 1) + gain;
  }
  double volume = stretch.log_volume.value_or(std::numeric_limits<double>::quiet_NaN());
  if (!std::isfinite(volume)) {
    volume_known_ = volume_known_ && volume < 0;
    volume_collapse_ = stretch.end_time;
    volume = 0;
  }
  cell(kLogVolume, row) = cell(kLogVolume, row - 1) + volume;
  cell(kUnresolved, row) =
      static_cast<double>(std::max(stretch.unresolved_columns, unreported_) - unreported_);
}

void Record::write_point(const Stretch& stretch, std::size_t row) {
  cell(kTime, row) = stretch.end_time;
  cell(kSteps, row) = static_cast<double>(stretch.steps);
  const std::size_t dimension = stretch.state.size();
  double speed = 0;
  for (std::size_t coordinate = 0; coordinate < coordinates_; ++coordinate) {
    double position = 0;
    double velocity = 0;
    for (std::size_t variable = coordinate; variable < dimension; variable += coordinates_) {
      // Unequal weights, since a plain sum over a travelling wave is constant.
      const double weight = variable == coordinate ? 1 : 0.5 + scatter(variable);
      position += weight * stretch.state[variable];
      velocity += weight * stretch.velocity[variable];
      speed += std::abs(stretch.velocity[variable]);
    }
    cell(kGrowth + vectors_ + coordinate, row) = position;
    cell(kGrowth + vectors_ + coordinates_ + coordinate, row) = velocity;
    Bounds& bounds = bounds_[coordinate];
    bounds = {std::min(bounds.least, position), std::max(bounds.most, position)};
  }
  has_moved_ = has_moved_ || speed > 0;
  using Limits = std::numeric_limits<double>;
  cell(kLogSpeed, row) = std::log(speed < Limits::max() ? std::max(speed, Limits::min()) : Limits::max());
  watch_energy(stretch);
}

void Record::watch_energy(const Stretch& stretch) {
  if (has_energy_ && stretch.energy) {
    energy_change_ = std::max(energy_change_, std::abs(*stretch.energy - first_energy_));
    energy_scale_ = std::max(energy_scale_, stretch.energy_scale);
  }
}

void Record::thin() {
  for (std::size_t row = 2; row < rows_; row += 2) {
    cell(kUnresolved, row) = std::max(cell(kUnresolved, row), cell(kUnresolved, row - 1));
  }
  rows_ = blocks() / 2 + 1;
  for (std::size_t index = 0; index < columns(); ++index) {
    for (std::size_t row = 1; row < rows_; ++row) {
      cell(index, row) = cell(index, 2 * row);
    }
  }
}

void Record::drop_blocks(std::size_t count) {
  rows_ -= count;
  for (std::size_t index = 0; index < columns(); ++index) {
    for (std::size_t row = 0; row < rows_; ++row) {
      cell(index, row) = cell(index, row + count);
    }
  }
}

std::optional<Record::Collapse> Record::collapse(std::size_t vector) const {
  if (collapses_.empty() || collapses_[vector].last <= start_time()) {
    return std::nullopt;
  }
  return collapses_[vector];
}

std::size_t Record::unresolved() const {
  // A single variable's growth is the volume's, which the integrator always follows.
  if (has_all_vectors_ && vectors_ == 1) {
    return 0;
  }
  double most = 0;
  for (const double count : column(kUnresolved).subspan(1)) {
    most = std::max(most, count);
  }
  return std::min(static_cast<std::size_t>(most), vectors_);
}

std::vector<bool> Record::resolved() const {
  std::vector<bool> flags(vectors_, true);
  if (const std::size_t count = unresolved(); count > 0) {
    std::vector<std::size_t> order(vectors_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [this](std::size_t vector) { return growth(vector).gain(); });
    for (const std::size_t vector : std::span(order).first(count)) {
      flags[vector] = false;
    }
  }
  return flags;
}

std::optional<double> Record::log_volume() const {
  if (!volume_known_) {
    return std::nullopt;
  }
  return volume_collapse_ > start_time() ? -kInfinity : series(kLogVolume).gain();
}

std::span<const double> Record::position(std::size_t coordinate) const {
  return column(kGrowth + vectors_ + coordinate);
}

std::span<const double> Record::velocity(std::size_t coordinate) const {
  return column(kGrowth + vectors_ + coordinates_ + coordinate);
}

std::optional<double> Record::energy_drift() const {
  if (!has_energy_ || !(energy_scale_ > 0) || !std::isfinite(energy_scale_)) {
    return std::nullopt;
  }
  return energy_change_ / energy_scale_;
}

bool Record::is_consistent() const {
  return rows_ >= 1 && rows_ <= capacity_ && cells_.size() == columns() * capacity_ &&
         bounds_.size() == coordinates_ && (collapses_.empty() || collapses_.size() == vectors_);
}

}  // namespace lyap::statistics
