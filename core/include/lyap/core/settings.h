#pragma once

#include <cstdint>
#include <optional>

namespace lyap {

enum class Method : std::uint8_t { standard, differential, angles };

/// `iteration` is what a map reports; it is never asked for.
enum class Integrator : std::uint8_t { automatic, taylor, runge_kutta, symplectic, stiff, iteration };

enum class Basis : std::uint8_t { random, identity };

/// How the angle method writes Q. `automatic` is as a rule SO(3)×SO(3) for four variables, else planes.
enum class AngleForm : std::uint8_t { automatic, plane_rotations, so3_pair };

/// How to compute a spectrum. What is left unset is chosen from the system's own scales.
struct Settings {
  Method method = Method::standard;
  Integrator integrator = Integrator::automatic;

  /// The time averaged over; iterations for a map. With `precision` too, the bound on that time.
  std::optional<double> time;
  /// Stop when every standard error is below this.
  std::optional<double> precision;
  /// Run first and discarded. Unset: 0 with `time`, else automatic.
  std::optional<double> transient;
  /// The number of leading exponents.
  std::optional<std::uint32_t> count;

  std::optional<double> tolerance;
  /// The time between renormalisations of the standard method.
  std::optional<double> interval;
  /// The stability parameter of the differential method.
  std::optional<double> beta;
  /// The symplectic integrator's fixed step.
  std::optional<double> step;
  /// The Taylor method's order.
  std::optional<std::uint32_t> order;
  AngleForm angle_form = AngleForm::automatic;

  Basis basis = Basis::random;
  std::uint64_t seed = 1;
  /// More than one needs a Sweep, which runs them in chunks.
  std::uint32_t trajectories = 1;

  /// The eigenvectors of MᵀM.
  bool eigenvectors = false;
  /// Covariant and backward vectors along the orbit.
  bool covariant_vectors = false;
  /// Finite-time exponents over windows of this length.
  std::optional<double> window;
  /// The sampled orbit.
  bool orbit = false;
  /// SALI, GALI and MEGNO.
  bool indicators = false;
  /// The most points in each series along the orbit.
  std::optional<std::uint32_t> samples;
};

}  // namespace lyap
