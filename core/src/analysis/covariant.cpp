#include <fmt/core.h>

#include <algorithm>
#include <cereal/types/optional.hpp>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <utility>

#include "analysis/archived.h"
#include "analysis/columns.h"
#include "analysis/graded_svd.h"
#include "analysis/inverse_product.h"
#include "analysis/kinds.h"
#include "analysis/time_grid.h"
#include "analysis/wording.h"

namespace lyap {
namespace {

/// Either iteration has converged once neighbouring vectors have grown apart by e^16, about 1e7.
constexpr double kConverged = 16;
/// Exponents that part by less than this over the whole run are taken as equal.
constexpr double kDistinct = 3 * kConverged;
/// Stands for ln 0. It is below the logarithm of any double.
constexpr double kLogOfZero = -1000;
constexpr std::size_t kAngleBins = 45;

/// A point of the orbit that the backward pass visits.
struct Station {
  double time = 0;
  std::vector<double> state;
  Columns frame;
  /// The sum of ln R_ii up to here.
  std::vector<double> growth;
  /// From the next station, or the end of the run, back to this one.
  InverseProduct back;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(time, state, frame, growth, back);
  }
};

/// For each j, by how much the first j + 1 vectors have all outgrown the rest.
std::vector<double> gaps_of(const std::vector<double>& growth) {
  std::vector<double> gaps(growth.size() - 1);
  double extreme = growth.back();
  for (std::size_t j = gaps.size(); j-- > 0;) {
    extreme = std::max(extreme, growth[j + 1]);
    gaps[j] = -extreme;
  }
  extreme = growth.front();
  for (std::size_t j = 0; j < gaps.size(); ++j) {
    extreme = std::min(extreme, growth[j]);
    gaps[j] += extreme;
  }
  return gaps;
}

/// The smallest principal angle between the span of the first `unstable` axes and that of the last `stable`
/// columns. Its sine is the least singular value of an orthonormal basis of the one, projected off the other.
double angle_between_subspaces(const Columns& coefficients, std::size_t unstable, std::size_t stable) {
  const std::size_t size = coefficients.rows();
  Columns basis(size, coefficients.values().last(stable * size));
  orthonormalise(basis);
  for (std::size_t j = 0; j < stable; ++j) std::ranges::fill(basis[j].first(unstable), 0.0);
  return std::asin(std::min(1.0, std::exp(GradedSvd(std::move(basis)).log_values().back())));
}

std::vector<std::vector<double>> unit_vectors(const Columns& matrix, std::size_t count) {
  std::vector<std::vector<double>> vectors;
  for (std::size_t j = 0; j < count; ++j) normalise(vectors.emplace_back(matrix[j].begin(), matrix[j].end()));
  return vectors;
}

/// Ginelli's algorithm: the covariant vectors are Q C, where the upper triangular C is iterated backwards
/// by C ← R⁻¹ C. Only the product of the R⁻¹ between stations is kept, and when the stations run out every
/// other one is merged into its neighbour. They are evenly spaced in time, so that the angles' histogram
/// does not favour the places where steps are short.
class Covariant final : public Archived<Covariant> {
 public:
  Covariant(const Settings& settings, AnalysisShape shape, std::size_t samples, std::size_t stations)
      : shape_(std::move(shape)),
        samples_(samples),
        capacity_(stations + stations % 2),
        duration_(known_duration(settings)),
        turns_frame_(settings.basis == Basis::identity),
        log_diagonal_(shape_.columns) {}

  void begin(const FramePoint& start) override {
    time_ = start.time;
    growth_.assign(shape_.columns, 0);
    // The coordinate axes may span invariant subspaces, and then never sort themselves by growth.
    if (turns_frame_) turn_ = generic_rotation(shape_.columns);
    const double spacing = std::isinf(duration_) ? 1 : duration_ / static_cast<double>(capacity_);
    if (shape_.is_map || std::isfinite(duration_)) {
      grid_.emplace(time_, shape_.is_map ? std::ceil(spacing) : spacing, time_ + duration_);
    }
    add_station(start);
  }

  [[nodiscard]] double next_stop() const override { return grid_ ? grid_->next() : Analysis::next_stop(); }

  void record(const Segment& segment) override {
    const double before = std::exchange(time_, segment.end.time);
    ++segments_;
    const std::span<const double> triangle = turns_frame_ ? turned_triangle(segment) : segment.triangle;
    // The triangle's own diagonal, since an estimate for an unresolved exponent does not fit the rest of it.
    for (std::size_t j = 0; j < shape_.columns; ++j) {
      log_diagonal_[j] = std::max(std::log(triangle[j * shape_.columns + j]), kLogOfZero);
      growth_[j] += log_diagonal_[j];
    }
    stations_.back().back.divide(triangle, log_diagonal_);
    if (!grid_) grid_.emplace(before, time_ - before, duration_);
    if (!grid_->arrive(time_) || grid_->has_ended()) return;
    if (stations_.size() == capacity_) halve_stations();
    add_station(segment.end);
  }

  void conclude(Result& result) const override {
    CovariantVectors& found = result.covariant_vectors.emplace();
    std::vector<bool> distinct;
    for (const double gap : gaps_of(growth_)) distinct.push_back(gap >= kDistinct);
    count_dimensions(distinct, result, found);

    std::vector<bool> converged;
    for (const Station& station : stations_) converged.push_back(has_converged(station, distinct));
    const auto total = static_cast<std::size_t>(std::ranges::count(converged, true));
    warn(distinct, total, result);
    if (total == 0) return;

    const bool has_angles = found.unstable_dimension > 0 && found.stable_dimension > 0;
    if (has_angles) found.angles = {0, std::numbers::pi / 2, std::vector<std::uint64_t>(kAngleBins)};
    const std::size_t every = samples_ == 0 ? 0 : (total + samples_ - 1) / samples_;
    std::size_t remaining = total;
    InverseProduct from_end(shape_.columns);
    for (std::size_t s = stations_.size(); remaining > 0 && s-- > 0;) {
      const Station& station = stations_[s];
      InverseProduct product = station.back;
      product.extend(from_end);
      from_end = std::move(product);
      if (!converged[s]) continue;
      std::optional<double> angle;
      if (has_angles) {
        angle =
            angle_between_subspaces(from_end.directions(), found.unstable_dimension, found.stable_dimension);
        found.smallest_angle = std::min(*angle, found.smallest_angle.value_or(*angle));
        const auto bin = static_cast<std::size_t>(*angle / found.angles.upper * kAngleBins);
        ++found.angles.counts[std::min(bin, kAngleBins - 1)];
      }
      --remaining;
      if (every == 0 || remaining % every != 0) continue;
      found.samples.push_back({station.time, station.state,
                               unit_vectors(station.frame * from_end.directions(), shape_.reported),
                               unit_vectors(station.frame, shape_.reported), angle});
    }
    std::ranges::reverse(found.samples);
  }

  static void members(auto& self, auto& archive) {
    archive(self.time_, self.segments_, self.grid_, self.growth_, self.turn_, self.stations_);
  }

 private:
  /// R W = W′ R′: the factor for the frame Q W.
  std::span<const double> turned_triangle(const Segment& segment) {
    turned_ = turn_;
    for (std::size_t j = 0; j < shape_.columns; ++j) {
      multiply_by_triangle(segment.triangle, shape_.columns, turned_[j]);
    }
    factorise_qr(turned_, turn_);
    return turned_.values();
  }

  void add_station(const FramePoint& point) {
    Columns frame(shape_.dimension, point.frame);
    if (turns_frame_) frame = frame * turn_;
    stations_.push_back({point.time,
                         {point.state.begin(), point.state.end()},
                         std::move(frame),
                         growth_,
                         InverseProduct(shape_.columns)});
  }

  void halve_stations() {
    for (std::size_t s = 0; s < capacity_; s += 2) {
      stations_[s].back.extend(stations_[s + 1].back);
      if (s > 0) stations_[s / 2] = std::move(stations_[s]);
    }
    stations_.resize(capacity_ / 2);
    grid_ = TimeGrid(time_, 2 * grid_->spacing(), stations_.front().time + duration_);
  }

  /// Forwards since the start and backwards from the end, across every gap between distinct exponents.
  [[nodiscard]] bool has_converged(const Station& station, const std::vector<bool>& distinct) const {
    std::vector<double> still_to_come = growth_;
    add_multiple(still_to_come, -1, station.growth);
    const std::vector<double> before = gaps_of(station.growth);
    const std::vector<double> after = gaps_of(still_to_come);
    bool any = distinct.empty();
    for (std::size_t j = 0; j < distinct.size(); ++j) {
      if (!distinct[j]) continue;
      if (std::min(before[j], after[j]) < kConverged) return false;
      any = true;
    }
    return any;
  }

  /// A vector is neutral if chance or shear explains its growth, or it is not distinct from a neutral one.
  void count_dimensions(const std::vector<bool>& distinct, const Result& result,
                        CovariantVectors& found) const {
    const double elapsed = time_ - stations_.front().time;
    const auto grows = [&](std::size_t j, double sign) {
      const bool has_error = j < result.standard_errors.size() && std::isfinite(result.standard_errors[j]);
      const double chance = has_error ? 3 * result.standard_errors[j] * elapsed : 0;
      return sign * growth_[j] > std::max(chance, 8 + std::log1p(static_cast<double>(segments_)));
    };
    const std::size_t count = shape_.columns;
    std::size_t unstable = 0;
    while (unstable < count && grows(unstable, 1)) ++unstable;
    while (unstable > 0 && unstable < count && !distinct[unstable - 1]) --unstable;
    std::size_t stable = 0;
    while (stable < count && grows(count - 1 - stable, -1)) ++stable;
    while (stable > 0 && stable < count && !distinct[count - 1 - stable]) --stable;
    found.unstable_dimension = unstable;
    found.stable_dimension = count == shape_.dimension ? stable : 0;
  }

  void warn(const std::vector<bool>& distinct, std::size_t converged, Result& result) const {
    if (converged == 0) {
      result.warnings.push_back(
          {"COVARIANT_NOT_CONVERGED",
           fmt::format("No covariant vectors are given: the forward and backward iterations did not both "
                       "converge anywhere. That takes a time of at least {:g} divided by the gap between "
                       "neighbouring exponents, and never happens if all are equal.",
                       kDistinct)});
      return;
    }
    std::vector<bool> mixed(shape_.columns);
    for (std::size_t j = 0; j < std::min(distinct.size(), shape_.reported); ++j) {
      if (!distinct[j]) mixed[j] = mixed[j + 1] = true;
    }
    if (std::ranges::count(mixed, true) == 0) return;
    result.warnings.push_back(
        {"COVARIANT_UNDETERMINED",
         fmt::format(
             "Covariant and backward vectors {} are not determined one by one: neighbouring exponents "
             "differ by less than {:.2g}, so only the space that such neighbours span is right. A "
             "longer run helps only if the exponents differ.",
             list_places(mixed), kDistinct / (time_ - stations_.front().time))});
  }

  AnalysisShape shape_;
  std::size_t samples_;
  std::size_t capacity_;
  double duration_;
  bool turns_frame_;

  double time_ = 0;
  std::uint64_t segments_ = 0;
  /// In a flow of unknown length, the first segment sets the spacing.
  std::optional<TimeGrid> grid_;
  std::vector<double> growth_;
  /// W, which turns the engine's frame into one in general position.
  Columns turn_;
  std::vector<Station> stations_;

  std::vector<double> log_diagonal_;
  Columns turned_;
};

}  // namespace

std::unique_ptr<Analysis> make_covariant_vectors(const Settings& settings, const AnalysisShape& shape,
                                                 std::size_t samples, std::size_t stations) {
  return std::make_unique<Covariant>(settings, shape, samples, stations);
}

}  // namespace lyap
