#pragma once

#include <string>
#include <string_view>

#include "run/orbit.h"

namespace lyap {

/// A checkpoint is a checksum and an orbit's archive. The checksum also covers the engine's fingerprint and
/// the job, so that nothing is ever read from an archive that this run did not write.
std::string write_checkpoint(const Plan& plan, const Orbit* orbit, const Timing& timing);

/// Null for a run that had not started. Throws CheckpointError.
std::unique_ptr<Orbit> read_checkpoint(const Plan& plan, std::string_view checkpoint, Timing& timing);

}  // namespace lyap
