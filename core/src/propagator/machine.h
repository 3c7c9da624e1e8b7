#pragma once

#include <cstdint>
#include <memory>

#include "kernel/aligned.h"
#include "propagator/propagator.h"
#include "propagator/scheme.h"

namespace lyap {

/// The memory that a scheme's kernels work on, and the loop that calls them.
struct Machine {
  explicit Machine(const Scheme& steps);

  /// Steps every lane until one of them needs attention, at most `most` times.
  void run(std::uint64_t most);
  [[nodiscard]] Cells cells(std::size_t lane) {
    return {memory.data(), scheme.layout, lane, scheme.first_scalar};
  }
  [[nodiscard]] bool needs_attention(std::size_t lane) const {
    return memory[scheme.slot(Control::attention) * scheme.layout.width + lane] != 0;
  }

  const Scheme& scheme;
  AlignedDoubles memory;
  std::uint64_t attempts = 0;
  /// Steps since the last renormalisation.
  std::size_t phase = 0;
  bool has_new_parameters = true;
};

/// One orbit on a machine of its own.
std::unique_ptr<SmoothPropagator> fused_propagator(const Scheme& scheme);

/// One of the orbits on a machine that someone else runs. Advance it by no attempts, until it pauses, at the
/// start and whenever its lane needs attention.
std::unique_ptr<SmoothPropagator> lane_propagator(Machine& machine, std::size_t lane);

}  // namespace lyap
