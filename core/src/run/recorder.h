#pragma once

#include <memory>
#include <vector>

#include "analysis/analysis.h"
#include "run/plan.h"
#include "statistics/estimator.h"

namespace lyap {

/// An orbit and its frame at one time.
struct Pose {
  Time time;
  std::vector<double> state;
  std::vector<double> frame;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(time, state, frame);
  }
};

/// Passes an orbit's growth to the estimator and the analyses, and says where they need it to stop.
class Recorder {
 public:
  /// `parameters` include the modes.
  Recorder(const Plan& plan, const Pose& start, std::vector<double> parameters, double first_step);

  [[nodiscard]] double next_stop() const { return next_stop_; }
  [[nodiscard]] const Estimator& estimator() const { return estimator_; }

  void set_step_cost(double cost) { estimator_.set_step_cost(cost); }
  void set_tangent_error(double error) { estimator_.set_tangent_error(error); }
  void set_modes(std::span<const double> modes);
  /// The field, or a map's next state.
  std::span<const double> rates_at(double time, std::span<const double> state) {
    return rates_(time, state.data()).first(state.size());
  }

  /// Takes the growth since the last pose, which need not have been a stop.
  void record(const Pose& pose, const Growth& growth, std::uint64_t steps);
  void conclude(Result& result, bool with_history) const;

  void save(OutputArchive& archive) const;
  void load(InputArchive& archive);

 private:
  Stretch stretch_to(const Pose& pose, std::uint64_t steps);
  void plan_stop(const Pose& pose);

  const Plan& plan_;
  std::vector<double> parameters_;
  Evaluator rates_;
  std::vector<double> velocity_;
  /// Since the estimator's last stop.
  Growth growth_;
  Estimator estimator_;
  std::vector<std::unique_ptr<Analysis>> analyses_;
  bool analyses_have_begun_ = false;
  double next_stop_ = 0;
};

}  // namespace lyap
