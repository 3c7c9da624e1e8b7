#pragma once

#include <cstdint>

#include "lyap/core/result.h"

namespace lyap {

inline std::uint64_t attempts_of(const Effort& effort) {
  return effort.steps + effort.rejected_steps;
}

/// Adds up the work of two parts of a job.
void add_effort(Effort& total, const Effort& part);

template <class Archive>
void serialize_effort(Archive& archive, auto& effort) {
  archive(effort.steps, effort.rejected_steps, effort.evaluations, effort.renormalisations, effort.events,
          effort.chart_changes, effort.orthonormality_loss);
}

}  // namespace lyap
