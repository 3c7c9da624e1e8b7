#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "integrator/step.h"
#include "kernel/kernel.h"
#include "lyap/core/settings.h"
#include "method/formulation.h"

namespace lyap {

/// All that decides the code of a step, beside the system.
struct Recipe {
  Method method = Method::standard;
  FrameShape frame;
  std::optional<double> beta;
  AngleForm angle_form = AngleForm::plane_rotations;

  Integrator integrator = Integrator::runge_kutta;
  std::size_t order = 0;
  double tolerance = 0;
  /// For the symplectic integrator.
  std::vector<bool> is_momentum;

  /// The orbits that run side by side; 0 for one orbit with its tangents in the lanes.
  std::size_t lanes = 0;
};

/// The slots between a method's variables and the error scales.
enum class Control : std::uint8_t {
  /// A flow's ∫ div f dt. For a map the product of |det J| as mantissa and exponent, and its least factor.
  volume,
  volume_exponent,
  least_volume,
  time,
  time_low,
  until,
  until_low,
  proposal,
  previous_time,
  steps,
  /// 1 in a lane that holds an orbit.
  is_active,
  /// Of the last step: 1 if it reached `until`, and 1 if the state and the proposal are still usable.
  has_arrived,
  is_sound,
  /// Positive in each lane that must be looked at before the next step, and its sum over the lanes.
  attention,
  any_attention,
  count,
};

/// A system's equations under one method, with variable i standing for slot i of a scheme.
struct MethodEquations {
  MethodEquations(const System& system, const Recipe& recipe);

  std::unique_ptr<Formulation> formulation;
  Formulation::Shape shape;
  Layout layout;
  Slot first_scalar = 0;
  Slot first_control = 0;
  /// The rows that have rates.
  std::size_t integrated_rows = 0;
  /// Its last variable is the volume.
  Ode ode;

  [[nodiscard]] Variables variables(Graph& graph) const;
};

/// One whole step of a system, method and integrator as a single kernel, with no loop or branch in it.
struct Scheme {
  Scheme(const System& system, const Recipe& recipe, const Limits& limits);

  [[nodiscard]] Slot slot(Control control) const { return first_control + static_cast<Slot>(control); }

  Layout layout;
  std::unique_ptr<Formulation> formulation;
  FrameShape frame;
  bool is_map = false;
  bool knows_volume = false;
  std::size_t evaluations_per_step = 0;
  /// Steps of the orbit in one call of the kernel.
  std::size_t steps_per_attempt = 1;

  Slot first_scalar = 0;
  Slot first_control = 0;
  /// A row for each variable of the state.
  Slot first_scale = 0;
  /// The state before the last step.
  Slot first_previous = 0;
  Slot first_parameter = 0;
  Slot end = 0;

  std::shared_ptr<const Kernel> step;
  /// Steps between renormalisations; 0 when there are none.
  std::size_t round = 0;
  /// Null unless it is apart from the step.
  std::shared_ptr<const Kernel> renormalise;
};

}  // namespace lyap
