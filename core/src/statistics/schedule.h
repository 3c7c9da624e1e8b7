#pragma once

#include <cstddef>
#include <cstdint>

#include "statistics/estimator.h"

namespace lyap::statistics {

/// Where an orbit stops to be recorded. The stops are irregular on purpose: even ones would beat with a
/// cycle's period, and show its wobble as a slow trend.
class Schedule {
 public:
  Schedule(const Settings& settings, const OrbitTraits& traits);

  /// The most blocks that the record must hold.
  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  [[nodiscard]] double next_stop() const { return next_stop_; }
  [[nodiscard]] bool in_transient() const { return in_transient_; }
  /// True once the time given is up, or no later time can be written.
  [[nodiscard]] bool at_end() const { return at_end_; }
  [[nodiscard]] double block_length() const { return block_length_; }

  /// Chooses the stop that follows the one just reached. `step_budget` bounds a run of open length.
  void advance(double time, double steps, double step_budget);
  void double_blocks() { block_length_ *= 2; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(in_transient_, at_end_, stops_, grid_, block_length_, last_steps_, next_stop_);
  }

 private:
  void plan_transient(double time, double steps, double step_budget);
  void plan_block(double time);
  [[nodiscard]] double whole(double time) const;

  bool is_map_;
  /// Infinite where it is left open.
  double transient_;
  double end_;
  std::size_t capacity_;
  bool stops_on_precision_;

  bool in_transient_;
  bool at_end_ = false;
  std::uint64_t stops_ = 0;
  /// The last stop as it would be without its jitter.
  double grid_ = 0;
  double block_length_;
  double last_steps_ = 0;
  double next_stop_ = 0;
};

}  // namespace lyap::statistics
