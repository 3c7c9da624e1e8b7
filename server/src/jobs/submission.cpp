#include "jobs/submission.h"

#include <fmt/core.h>

#include "convert/fields.h"
#include "lyap/core/error.h"
#include "lyap/core/run.h"

namespace lyap::server {
namespace {

constexpr std::size_t kLongestRequestId = 128;
constexpr std::size_t kLongestLabel = 200;

void check_length(const char* field, const std::string& text, std::size_t longest) {
  if (text.size() > longest)
    throw InputError(fmt::format("{} has {} bytes, and may have {}", field, text.size(), longest));
}

std::optional<double> time_limit_of(const v1::SubmitJobRequest& request, std::optional<double> longest) {
  if (!request.has_time_limit_seconds()) return longest;
  const double limit = request.time_limit_seconds();
  if (limit <= 0) throw InputError(fmt::format("the time limit is {:g} s, and must be positive", limit));
  if (longest && limit > *longest) {
    throw LimitError(
        fmt::format("the time limit is {:g} s, and this server allows at most {:g} s", limit, *longest));
  }
  return limit;
}

}  // namespace

void check_problem(const Problem& problem, const Limits& limits) {
  if (problem.is_chunked()) {
    const Sweep checked(problem.model, problem.settings, problem.grid, limits);
  } else {
    const Run checked(problem.model, problem.settings, limits);
  }
}

Submission check_submission(const v1::SubmitJobRequest& request, const JobOptions& options) {
  check_fields(request);
  check_length("request_id", request.request_id(), kLongestRequestId);
  check_length("label", request.label(), kLongestLabel);
  const std::optional<double> time_limit = time_limit_of(request, options.max_time_limit);

  Submission submission{.problem = read_problem(request.spec(), options.limits)};
  const Problem& problem = submission.problem;
  v1::Job& status = *submission.record.mutable_status();
  if (problem.is_chunked()) {
    const Sweep sweep(problem.model, problem.settings, problem.grid, options.limits);
    const bool is_sweep = !problem.grid.axes.empty();
    status.set_kind(is_sweep ? v1::JOB_KIND_SWEEP : v1::JOB_KIND_ENSEMBLE);
    status.mutable_progress()->set_point_count(sweep.point_count());
    submission.record.set_memory_bytes(sweep.memory_bytes());
    if (is_sweep) *submission.record.mutable_layout() = layout_of(sweep, request.spec().grid());
  } else {
    submission.record.set_memory_bytes(Run(problem.model, problem.settings, options.limits).memory_bytes());
    status.set_kind(v1::JOB_KIND_RUN);
  }
  status.set_state(v1::JOB_STATE_QUEUED);
  status.set_model_name(name_of(request.spec().model()));
  status.set_method(to_proto(problem.settings.method));
  status.set_label(request.label());
  status.set_request_id(request.request_id());
  status.set_priority(request.priority() == v1::PRIORITY_UNSPECIFIED ? v1::PRIORITY_NORMAL
                                                                     : request.priority());
  if (time_limit) status.set_time_limit_seconds(*time_limit);
  return submission;
}

}  // namespace lyap::server
