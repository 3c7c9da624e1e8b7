#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "archive.h"
#include "lyap/core/result.h"
#include "lyap/core/settings.h"
#include "statistics/forcing.h"

namespace lyap {

/// What is known of an orbit before it is run.
struct OrbitTraits {
  bool is_map = false;
  bool is_autonomous = true;
  bool is_hamiltonian = false;
  bool has_resets = false;
  /// Kinks or jumps; `mod` is one.
  bool has_switches = false;
  std::size_t dimension = 0;
  /// The tangent vectors carried. More than `reported` when an analysis needs them.
  std::size_t columns = 0;
  std::size_t reported = 0;
  double tolerance = 0;
  /// How far one step's tangent map may be from the derivative of the step that the orbit takes.
  double tangent_error = 0;
  /// A short time of the system's own, about one integration step at the start; 1 for a map. Later steps
  /// may be orders of magnitude longer or shorter.
  double first_step = 1;
  /// Rough floating-point operations in one step, for the bound on effort.
  double step_cost = 1;
  /// From `classify_forcing`. Read only when the system is not autonomous.
  Drive drive{Forcing::periodic};
};

/// What happened between two stops. The orbit starts at time 0.
struct Stretch {
  double end_time = 0;
  /// ln R_ii of each tangent vector over the stretch, in Gram–Schmidt order. May be −∞.
  std::span<const double> log_growth;
  /// The integral of the divergence over the stretch (for a map, of ln |det J|), found without the tangent
  /// vectors; jumps included. Absent where it is not known.
  std::optional<double> log_volume;
  /// At the end.
  std::span<const double> state;
  /// At the end: the field, or for a map the next state less this one.
  std::span<const double> velocity;
  /// Of an autonomous Hamiltonian, at the end.
  std::optional<double> energy;
  /// Since time 0.
  std::uint64_t steps = 0;
  /// How many of the last columns the stiff integrator's steps did not resolve in this stretch.
  std::size_t unresolved_columns = 0;
  /// With `energy`: Σ |p dq/dt| at the end, the scale of its drift where the energy itself is near zero.
  double energy_scale = 0;
};

/// Decides how long an orbit runs, and turns its growth into exponents with errors, checks and a verdict,
/// in bounded memory. The engine integrates to `next_stop()` exactly, calls `record`, and repeats.
class Estimator {
 public:
  /// `start` is a stretch of no length that describes time 0.
  Estimator(const Settings& settings, const OrbitTraits& traits, const Stretch& start);
  Estimator(Estimator&&) noexcept;
  Estimator& operator=(Estimator&&) noexcept;
  ~Estimator();

  /// A whole number for a map. The end of the transient is always a stop.
  [[nodiscard]] double next_stop() const;
  [[nodiscard]] double last_stop() const;
  void record(const Stretch& stretch);

  /// Replaces `OrbitTraits::step_cost` for the steps to come, after a change of integrator.
  void set_step_cost(double cost);
  /// Replaces `OrbitTraits::tangent_error`, once a fixed step is known.
  void set_tangent_error(double error);

  /// Once false, it stays false.
  [[nodiscard]] bool in_transient() const;
  [[nodiscard]] bool finished() const;
  [[nodiscard]] Progress progress() const;

  /// Fills the exponents and all that is concluded from them, and the time, transient and precision in
  /// `result.settings`. A sweep leaves out the history.
  void conclude(Result& result, bool with_history) const;

  void save(OutputArchive& archive) const;
  void load(InputArchive& archive);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace lyap
