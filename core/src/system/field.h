#pragma once

#include "kernel/function.h"
#include "system/system.h"

namespace lyap {

/// A system's functions of one point.
struct Field {
  Field(System& system, const Limits& limits);

  /// The rates; for a Hamiltonian then also H and Σ |p dq/dt|.
  Function rates;
  /// The rates, the Jacobian's entries, and the volume rate if there is one.
  Function linearised;
};

}  // namespace lyap
