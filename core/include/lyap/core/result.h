#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lyap/core/analyses.h"
#include "lyap/core/settings.h"

namespace lyap {

/// How an orbit ended. Only `ok` comes with exponents.
enum class Status : std::uint8_t { ok, diverged, domain_error, stalled, sliding, grazing, chattering };

enum class Regime : std::uint8_t { undecided, fixed_point, periodic, quasiperiodic, chaotic, hyperchaotic };

struct Warning {
  /// Stable, in capitals: SUM_MISMATCH.
  std::string code;
  /// What is wrong, and what to change.
  std::string message;
};

/// A comparison with what theory requires.
struct Check {
  /// Stable, in small letters: sum, zero_exponent, pairing, energy_drift, vector_pairing.
  std::string name;
  double value = 0;
  double expected = 0;
  double bound = 0;
  bool passed = true;
};

struct HistoryPoint {
  /// Since the end of the transient.
  double time = 0;
  std::vector<double> exponents;
  /// Empty while it is too early to tell.
  std::vector<double> standard_errors;
};

struct Effort {
  std::uint64_t equations = 0;
  std::uint64_t steps = 0;
  std::uint64_t rejected_steps = 0;
  /// Of the field with its tangents. A Taylor step counts one for each order.
  std::uint64_t evaluations = 0;
  std::uint64_t renormalisations = 0;
  /// Kinks, jumps and resets crossed.
  std::uint64_t events = 0;
  /// The angle method only.
  std::uint64_t chart_changes = 0;
  /// The differential method only: the largest entry of |QᵀQ − I|.
  std::optional<double> orthonormality_loss;
};

struct Timing {
  /// Computing, compilation included.
  double cpu_seconds = 0;
  double compile_seconds = 0;
};

/// One orbit of an ensemble.
struct Member {
  Status status = Status::ok;
  std::vector<double> exponents;
  Regime regime = Regime::undecided;
};

struct Result {
  Status status = Status::ok;
  /// Unless the status is `ok`: the cause and the time, in a sentence.
  std::string failure;

  /// Natural logarithm, per unit of time, descending. −∞ on a singular orbit.
  std::vector<double> exponents;
  /// One for each exponent; +∞ where none can be given.
  std::vector<double> standard_errors;
  /// False when the errors understate the uncertainty. A warning says why.
  bool errors_reliable = true;

  Regime regime = Regime::undecided;
  std::string verdict;
  std::optional<double> kaplan_yorke_dimension;
  std::optional<double> positive_sum;
  std::optional<double> lyapunov_time;
  std::optional<double> mean_divergence;
  std::vector<Check> checks;
  std::vector<Warning> warnings;

  std::vector<double> final_state;
  double final_time = 0;
  std::vector<HistoryPoint> history;

  std::vector<Eigenvector> eigenvectors;
  std::optional<CovariantVectors> covariant_vectors;
  std::optional<FiniteTimeExponents> finite_time;
  std::vector<OrbitSample> orbit;
  std::optional<Indicators> indicators;
  /// The first thousand orbits of an ensemble.
  std::vector<Member> members;

  /// With the automatic choices filled in. It describes the run; the settings given repeat it.
  Settings settings;
  Effort effort;
  Timing timing;
};

struct Progress {
  /// From 0 to 1. An estimate when the run stops on precision.
  double fraction = 0;
  double time = 0;
  bool in_transient = false;
  std::vector<double> exponents;
  std::vector<double> standard_errors;
};

}  // namespace lyap
