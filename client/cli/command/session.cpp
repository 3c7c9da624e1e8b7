#include "command/session.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "command/interrupt.h"
#include "input/files.h"
#include "output/console.h"
#include "output/text.h"

namespace lyap::cli {
namespace {

constexpr client::Seconds kCancelTime{5};

template <typename Call>
auto with_fault_shown(const v1::ModelSource& model, const Call& call) {
  try {
    return call();
  } catch (const client::InputError& error) {
    throw client::InputError(describe_fault(error, model));
  }
}

std::string running_exponents(const v1::Progress& progress, int most) {
  std::vector<std::string> values;
  for (int i = 0; i < std::min(progress.exponents_size(), most); ++i) {
    values.push_back(fmt::format("{:.5g}", progress.exponents(i)));
    if (i < progress.standard_errors_size() && std::isfinite(progress.standard_errors(i))) {
      values.back() += fmt::format(" ± {:.2g}", progress.standard_errors(i));
    }
  }
  return fmt::format("{}", fmt::join(values, ", "));
}

std::string progress_detail(const v1::Job& job, const Session::Stage& stage) {
  const v1::Progress& progress = job.progress();
  std::vector<std::string> parts;
  if (!stage.name.empty()) parts.push_back(stage.name);
  if (job.state() == v1::JOB_STATE_QUEUED) parts.emplace_back("queued");
  if (stage.name.empty() && progress.has_seconds_left())
    parts.push_back(duration_text(progress.seconds_left()) + " left");
  if (progress.point_count() > 0) {
    parts.push_back(fmt::format("{} of {}", progress.points_done(), progress.point_count()));
  } else if (progress.in_transient()) {
    parts.emplace_back("in the transient");
  } else if (!progress.exponents().empty()) {
    parts.push_back("λ1 = " + running_exponents(progress, 1));
  }
  return fmt::format("{}", fmt::join(parts, "  "));
}

/// So that a long run is not wholly lost.
std::string last_values(const v1::Job& job) {
  const v1::Progress& progress = job.progress();
  if (progress.point_count() > 0)
    return fmt::format(", with {} of {} done", progress.points_done(), progress.point_count());
  if (progress.exponents().empty() || progress.in_transient()) return "";
  return fmt::format(". The running exponents at t = {:.6g} were {}", progress.time(),
                     running_exponents(progress, 10));
}

void tell_how_to_fetch(const std::string& job_id) {
  tell(fmt::format("if the server keeps its jobs, this one goes on: lyap result {} --wait", job_id));
}

}  // namespace

Session::Session(const Arguments& arguments, Fallback fallback) {
  client::Options options = arguments.server;
  if (options.address.empty() && fallback == Fallback::private_server) {
    private_server_ =
        std::make_unique<client::PrivateServer>(client::PrivateServerOptions{.threads = arguments.threads});
    client_ = private_server_->client();
    return;
  }
  if (options.address.empty()) options.address = client::Options().address;
  if (arguments.threads) tell("--threads is ignored: it applies only to a private server");
  options.on_connection_change = [patience = options.reconnect_for.count()](bool connected) {
    tell(connected ? "the server is back"
                   : fmt::format("lost the server; waiting up to {:g} s for it", patience));
  };
  client_.emplace(options);
}

v1::ValidateModelResponse Session::validate(const v1::JobSpec& spec) const {
  return with_fault_shown(spec.model(), [&] { return client_->validate(spec); });
}

std::string Session::submit(const v1::SubmitJobRequest& request) {
  // Ctrl-C does not stop this call, which could leave a job whose id is not known.
  return own_jobs_.emplace_back(
      with_fault_shown(request.spec().model(), [&] { return client_->submit(request); }).id());
}

void Session::with_own_jobs(const std::function<void()>& work) {
  const DeferredInterrupt deferred;
  const auto has_one_lasting_job = [this] { return !private_server_ && own_jobs_.size() == 1; };
  try {
    work();
  } catch (const client::UnavailableError&) {
    if (has_one_lasting_job()) tell_how_to_fetch(own_jobs_.front());
    throw;
  } catch (const client::BusyError&) {
    // A passing lack of streams is no reason to throw away hours of work.
    has_one_lasting_job() ? tell_how_to_fetch(own_jobs_.front()) : cancel_own_jobs();
    throw;
  } catch (...) {
    cancel_own_jobs();
    throw;
  }
}

void Session::cancel_own_jobs() const {
  const auto call = client::CallOptions::within(kCancelTime);
  for (const std::string& id : own_jobs_) {
    try {
      const v1::Job job = client_->cancel(id, call);
      if (own_jobs_.size() == 1 && interrupt_token().stop_requested() &&
          job.state() == v1::JOB_STATE_CANCELLED)
        tell_failure(job);
    } catch (const client::Error& error) {
      if (!private_server_) tell(fmt::format("could not cancel job {}: {}", id, error.what()));
    }
  }
}

v1::Job Session::wait_for(const std::string& job_id, const Stage& stage) const {
  return wait_for(job_id, stage, interrupt_token());
}

v1::Job Session::wait_for(const std::string& job_id, const Stage& stage, const std::stop_token& stop) const {
  std::string note;
  const auto show = [&](const v1::Job& job) {
    if (std::exchange(note, job.note()) != job.note() && !note.empty()) tell(note);
    if (!client::has_ended(job))
      show_progress(std::lerp(stage.from, stage.to, job.progress().fraction()), progress_detail(job, stage));
  };
  v1::Job job = client_->watch(job_id, show, {.stop = stop});
  if (stage.to >= 1) clear_progress();
  return job;
}

void tell_failure(const v1::Job& job, const std::string& prefix) {
  if (job.state() == v1::JOB_STATE_CANCELLED)
    return tell(prefix + "the job was cancelled" + last_values(job));
  std::string message = job.error().message().empty() ? job.result().failure() : job.error().message();
  if (job.error().code() == "TIME_LIMIT") {
    if (message.ends_with('.')) message.pop_back();
    message += last_values(job);
  }
  tell(prefix + message);
}

}  // namespace lyap::cli
