#pragma once

#include "convert/spec.h"
#include "options.h"
#include "store/records.pb.h"

namespace lyap::server {

/// A request that the engine has accepted.
struct Submission {
  Problem problem;
  /// Queued, and without an id or a time.
  records::Job record;
};

/// Throws InputError.
Submission check_submission(const v1::SubmitJobRequest& request, const JobOptions& options);

/// Throws InputError unless the engine would take the settings and the grid for this model.
void check_problem(const Problem& problem, const Limits& limits);

}  // namespace lyap::server
