#pragma once

#include <memory>
#include <span>
#include <vector>

#include "model/definition.h"
#include "run/plan.h"

namespace lyap {

/// A short run along the start of an orbit, from which a choice for the real one is made.
class Pilot {
 public:
  Pilot(const Plan& plan, const ModelValues& values, Integrator integrator, std::span<const double> units);

  /// Tries one step. False once it has reached `until`, or can go no further.
  bool attempt(double until);
  [[nodiscard]] const Propagator& propagator() const { return *propagator_; }

 private:
  std::unique_ptr<Propagator> propagator_;
  double first_step_;
  std::vector<double> frame_;
  Growth unused_;
};

}  // namespace lyap
