#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "statistics/estimator.h"
#include "statistics/trend.h"

namespace lyap::statistics {

/// The orbit at its stops since the transient ended, a row for each, in a table of fixed size.
class Record {
 public:
  Record(const OrbitTraits& traits, std::size_t blocks, const Stretch& start);

  /// Forgets all rows, and makes the end of `stretch` the first.
  void restart(const Stretch& stretch);
  void append(const Stretch& stretch);
  /// Joins the blocks in pairs. Their number must be even.
  void thin();
  void drop_blocks(std::size_t count);

  /// A block lies between two rows.
  [[nodiscard]] std::size_t blocks() const { return rows_ - 1; }
  [[nodiscard]] double start_time() const { return column(kTime).front(); }
  [[nodiscard]] double end_time() const { return column(kTime).back(); }
  [[nodiscard]] double duration() const { return end_time() - start_time(); }
  [[nodiscard]] double steps() const { return column(kSteps).back() - column(kSteps).front(); }
  [[nodiscard]] std::span<const double> times() const { return column(kTime); }

  [[nodiscard]] std::size_t vectors() const { return vectors_; }
  /// The running sum of a tangent vector's log growth, without the stretches in which it was −∞.
  [[nodiscard]] Series growth(std::size_t vector) const { return series(kGrowth + vector); }
  /// The ends of the first and the last stretch in which a vector collapsed to nothing.
  struct Collapse {
    double first = 0;
    double last = 0;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(first, last);
    }
  };
  [[nodiscard]] std::optional<Collapse> collapse(std::size_t vector) const;
  /// How many vectors the integrator did not resolve.
  [[nodiscard]] std::size_t unresolved() const;
  /// For each vector. The unresolved are those that shrink fastest, which need not be the last when the
  /// basis lies in invariant subspaces.
  [[nodiscard]] std::vector<bool> resolved() const;
  /// The integral of the divergence. May be −∞.
  [[nodiscard]] std::optional<double> log_volume() const;
  [[nodiscard]] Series volume_growth() const { return series(kLogVolume); }

  /// The coordinates kept: the variables, or for a large system a few fixed mixtures of them.
  [[nodiscard]] std::size_t coordinates() const { return coordinates_; }
  [[nodiscard]] std::span<const double> position(std::size_t coordinate) const;
  [[nodiscard]] std::span<const double> velocity(std::size_t coordinate) const;
  [[nodiscard]] Series log_speed() const { return series(kLogSpeed); }
  /// The largest size seen, and the width of all values seen, the transient included.
  [[nodiscard]] double peak(std::size_t coordinate) const {
    return std::max(bounds_[coordinate].most, -bounds_[coordinate].least);
  }
  [[nodiscard]] double width(std::size_t coordinate) const {
    return bounds_[coordinate].most - bounds_[coordinate].least;
  }
  /// False while the field has vanished at every stop, time 0 included.
  [[nodiscard]] bool has_moved() const { return has_moved_; }
  /// The largest change of the energy since time 0, relative to its scale.
  [[nodiscard]] std::optional<double> energy_drift() const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(rows_, cells_, collapses_, bounds_, volume_known_, volume_collapse_, has_moved_, has_energy_,
            first_energy_, energy_change_, energy_scale_);
  }
  /// False when a loaded record cannot belong to this run.
  [[nodiscard]] bool is_consistent() const;

 private:
  enum : std::uint8_t { kTime, kSteps, kUnresolved, kLogVolume, kLogSpeed, kGrowth };
  struct Bounds {
    double least = kInfinity;
    double most = -kInfinity;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(least, most);
    }
  };

  [[nodiscard]] std::size_t columns() const { return kGrowth + vectors_ + 2 * coordinates_; }
  [[nodiscard]] std::span<const double> column(std::size_t index) const {
    return {cells_.data() + index * capacity_, rows_};
  }
  [[nodiscard]] Series series(std::size_t index) const { return {times(), column(index)}; }
  double& cell(std::size_t index, std::size_t row) { return cells_[index * capacity_ + row]; }
  void write_point(const Stretch& stretch, std::size_t row);
  void watch_energy(const Stretch& stretch);

  std::size_t vectors_;
  std::size_t unreported_;
  bool has_all_vectors_;
  std::size_t coordinates_;
  std::size_t capacity_;
  std::size_t rows_ = 1;
  /// Column after column.
  std::vector<double> cells_;
  /// Empty until a vector collapses.
  std::vector<Collapse> collapses_;
  std::vector<Bounds> bounds_;
  bool volume_known_ = true;
  double volume_collapse_ = 0;
  bool has_moved_ = false;
  bool has_energy_;
  double first_energy_;
  double energy_change_ = 0;
  double energy_scale_;
};

}  // namespace lyap::statistics
