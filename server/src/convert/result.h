#pragma once

#include "lyap/core/result.h"
#include "lyap/core/sweep.h"
#include "lyap/v1/result.pb.h"

namespace lyap::server {

v1::Result to_proto(const Result& result);
v1::SweepRow to_proto(const SweepRow& row);
v1::Effort to_proto(const Effort& effort);
v1::Timing to_proto(const Timing& timing);

// An ensemble is averaged from its stored chunks, so these undo the above to the bit.
Result from_proto(const v1::Result& result);
SweepRow from_proto(const v1::SweepRow& row);
Effort from_proto(const v1::Effort& effort);
Timing from_proto(const v1::Timing& timing);

}  // namespace lyap::server
