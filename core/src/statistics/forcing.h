#pragma once

#include <cstdint>
#include <span>

namespace lyap {

struct ModelDefinition;

/// How a model depends on time in the long run. An orbit that follows its forcing is as regular as that is,
/// which no exponent can show.
enum class Forcing : std::uint8_t {
  /// Absent, or tending to a constant: steps, pulses and decays.
  fading,
  periodic,
  /// With frequencies that share no period of moderate length.
  quasiperiodic,
  /// Ramps, chirps, and whatever else is not recognised.
  irregular
};

struct Drive {
  Forcing forcing = Forcing::fading;
  /// Of its slowest oscillation; 0 with none.
  double period = 0;
  /// The time of its last step up or down.
  double onset = 0;
};

/// Reads the frequencies off the equations and the resets, at the cost of one evaluation.
Drive classify_forcing(const ModelDefinition& model, std::span<const double> parameters);

}  // namespace lyap
