#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "stiff/accuracy.h"
#include "stiff/radau.h"
#include "stiff/stage_system.h"

namespace lyap {

/// The tangent vectors' part of a Radau step, and the choice of which of them may limit it.
///
/// Each column earns credit for decaying faster than is affordable to follow, and loses it otherwise. With
/// enough credit it is released from error control. That takes more decay than a double can show, so
/// neither a transient nor an oscillation releases a column: only a direction that really is fast.
class TangentStep {
 public:
  explicit TangentStep(const StiffShape& shape);

  /// Carries the columns over a step for which `system` is factorised. Returns the error of those not
  /// released, in units of its bound. `scales` are the variables' typical sizes, or 0.
  double carry(StageSystem& system, double h, std::span<const double> tangents,
               std::span<const double> scales, bool retry);
  void accept(double h, double state_error, std::span<double> tangents);
  void forget();

  [[nodiscard]] double log_volume() const { return log_volume_; }
  [[nodiscard]] std::span<const UnresolvedColumn> unresolved() const { return unresolved_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(credits_, savings_, elapsed_);
  }

 private:
  void solve(StageSystem& system, std::span<const double> tangents, bool retry);
  void estimate_noise(StageSystem& system, double h, std::span<const double> tangents);
  void measure_errors(std::span<const double> tangents, std::span<const double> scales);
  [[nodiscard]] double whole_error(std::size_t column, std::span<const double> tangents,
                                   std::span<const double> scales) const;
  /// False if the Jacobian contradicts the decay that the step shows.
  bool estimate_unresolved(const StageSystem& system, double h, std::span<const double> tangents);
  [[nodiscard]] double trace_error(const StageSystem& system) const;
  [[nodiscard]] double affordable_decay(double h, double state_error) const;
  [[nodiscard]] double above_noise(std::size_t entry) const;
  [[nodiscard]] bool released(std::size_t column) const;
  [[nodiscard]] std::span<const double> carried(std::size_t column) const;

  std::size_t dimension_;
  std::size_t columns_;
  radau::Accuracy accuracy_;
  double duration_;
  /// A rate of decay up to this is followed even if nothing else needs such short steps.
  double cheap_rate_;

  std::vector<double> credits_;
  /// How far each credit may fall below zero, so that a burst of decay is followed after a quiet spell.
  std::vector<double> savings_;
  double elapsed_ = 0;

  /// The three stages of each column.
  std::vector<double> stages_;
  std::vector<double> estimates_;
  std::vector<double> noise_;
  /// Q and ln R_jj of the columns at the end.
  std::vector<double> frame_;
  std::vector<double> log_growth_;
  std::vector<double> errors_;
  double log_volume_ = 0;
  std::vector<UnresolvedColumn> unresolved_;
};

}  // namespace lyap
