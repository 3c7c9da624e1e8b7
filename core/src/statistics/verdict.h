#pragma once

#include <cstdint>
#include <string>

#include "statistics/motion.h"
#include "statistics/spectrum.h"

namespace lyap::statistics {

/// What an orbit was found to be: finer than its Regime, and with the reason where that is undecided.
enum class Finding : std::uint8_t {
  stable_point,
  neutral_point,
  unstable_point,
  limit_cycle,
  neutral_cycle,
  unstable_cycle,
  locked_to_forcing,
  forced_torus,
  torus,
  chaos,
  hyperchaos,
  too_short,
  still_settling,
  chaos_ended,
  escaping,
  landed_on_unstable_point,
  zero_missing,
  split_zero,
  too_few_exponents,
  irregular_forcing,
  nothing_resolved,
  forcing_not_covered
};

struct Verdict {
  Finding finding = Finding::too_short;
  /// The orbit is a flow that keeps moving with no forcing, so a shift along it neither grows nor decays.
  bool zero_is_due = false;
  /// The motion is regular only if the variables that grow steadily are angles.
  bool winds = false;
  /// The orbit heads for a fixed point, but has not reached it.
  bool is_arriving = false;
};

Verdict reach_verdict(const Record& record, const OrbitTraits& traits, const Spectrum& spectrum);

Regime regime_of(Finding finding);
std::string describe(const Verdict& verdict, const OrbitTraits& traits, const Spectrum& spectrum);

}  // namespace lyap::statistics
