#pragma once

#include <cstdint>
#include <optional>

#include "statistics/report.h"

namespace lyap::statistics {

/// When a run that stops on precision is good enough, and when it has cost too much. Effort is counted from
/// steps, never from a clock, so the same job always ends at the same time.
class StoppingRule {
 public:
  StoppingRule(const Settings& settings, const OrbitTraits& traits);

  void set_step_cost(double cost);
  void spend(double steps) { seconds_ += steps / steps_per_second_; }

  [[nodiscard]] double step_budget() const { return budget_ * steps_per_second_; }
  [[nodiscard]] bool is_exhausted() const;
  /// Takes note of an assessment, `steps` after time 0.
  bool is_met(const Evidence& evidence, double steps);
  /// The start of the record was discarded.
  void note_restart() {
    ++assessments_;
    has_restarted_ = true;
  }
  /// An estimate that never falls.
  [[nodiscard]] double fraction() const;

  /// Sets the precision in the result's settings, and warns if it was not reached.
  void report(const Evidence& evidence, Result& result) const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(steps_per_second_, seconds_, assessments_, suspect_until_, fraction_, is_hopeless_,
            has_restarted_);
  }

 private:
  [[nodiscard]] double target(const Evidence& evidence, const Exponent& exponent) const;
  /// The largest ratio of an error to its target.
  [[nodiscard]] double shortfall(const Evidence& evidence) const;

  /// How many times longer the run must be to reach its precision.
  [[nodiscard]] static double lengthening(const Evidence& evidence, double shortfall);

  std::optional<double> precision_;
  double first_step_;
  double steps_per_second_ = 1;
  /// The effort allowed and spent, in nominal seconds.
  double budget_;
  double seconds_ = 0;
  std::uint32_t assessments_ = 0;
  /// The effort before which errors that once proved untrustworthy are not believed.
  double suspect_until_ = 0;
  double fraction_ = 0;
  /// The whole budget would leave the precision far out of reach.
  bool is_hopeless_ = false;
  bool has_restarted_ = false;
};

}  // namespace lyap::statistics
