// The commands that start a job or fetch its result.

#include <fmt/core.h>

#include <algorithm>
#include <future>

#include "command/commands.h"
#include "command/delivery.h"
#include "command/interrupt.h"
#include "command/session.h"
#include "input/files.h"
#include "output/names.h"

namespace lyap::cli {
namespace {

using client::InputError;
using Fallback = Session::Fallback;

int status_of(const v1::Job& job) {
  if (job.state() == v1::JOB_STATE_SUCCEEDED) return kDone;
  tell_failure(job);
  return job.error().code() == "REFUSED" ? kBadInput : kJobFailed;
}

v1::Job follow_run(const Session& session, const std::string& id, Delivery& delivery) {
  v1::Job job = session.wait_for(id, {});
  if (job.has_result()) delivery.deliver(job.result());
  return job;
}

/// Rows come in grid order and may lag far behind the work, so progress has a stream of its own.
v1::Job follow_sweep(const Session& session, const std::string& id, const Delivery& delivery) {
  const std::unique_ptr<SweepWriter> writer = delivery.sweep_writer();
  std::stop_source watching;
  const std::stop_callback on_interrupt(interrupt_token(), [&watching] { watching.request_stop(); });
  std::shared_future<v1::Job> ended;

  v1::ReadRowsRequest request;
  request.set_job_id(id);
  request.set_follow(true);
  const auto write = [&](const v1::RowBatch& batch) {
    if (batch.has_layout()) writer->begin(batch.layout());
    // Only now, or it might take the server's last stream from the rows.
    if (!ended.valid()) {
      ended = std::async(std::launch::async, [&] { return session.wait_for(id, {}, watching.get_token()); });
    }
    writer->add(batch);
  };
  v1::Job job;
  try {
    session.client().read_rows(request, write, {.stop = interrupt_token()});
    job = ended.get();
  } catch (const OutputError&) {
    watching.request_stop();
    throw;
  } catch (...) {
    watching.request_stop();
    if (ended.valid()) writer->end(nullptr);
    throw;
  }
  writer->end(job.has_result() ? &job.result() : nullptr);
  return job;
}

v1::Job run_job(Session& session, v1::SubmitJobRequest request, Delivery& delivery) {
  delivery.prepare(*request.mutable_spec(), session);
  v1::Job job;
  session.with_own_jobs([&] {
    const std::string id = session.submit(request);
    job = request.spec().grid().axes().empty() ? follow_run(session, id, delivery)
                                               : follow_sweep(session, id, delivery);
  });
  return job;
}

/// A built-in may change between versions, or be missing from this server. The record has its text.
void pin_model(const Session& session, const v1::Result& recorded, v1::ModelSource& model) {
  if (!model.has_builtin() || recorded.model().text().empty()) return;
  const std::vector<v1::System> systems = session.client().systems();
  const auto system = std::ranges::find(systems, recorded.model().name(), &v1::System::name);
  if (system != systems.end() && system->text() == recorded.model().text()) return;
  tell(fmt::format("this server's {} is not the recorded one, whose text is used", model.builtin()));
  model.set_name(model.builtin());
  model.set_text(recorded.model().text());
}

int print_record(const std::string& path, Delivery& delivery) {
  const Record record = read_record(path, true);
  if (record.result.has_sweep()) {
    const std::unique_ptr<SweepWriter> writer = delivery.sweep_writer();
    writer->begin(record.rows.layout());
    writer->add(record.rows);
    writer->end(&record.result);
    return kDone;
  }
  delivery.deliver(record.result);
  if (record.result.status() == v1::ORBIT_STATUS_OK) return kDone;
  tell(record.result.failure());
  return kJobFailed;
}

}  // namespace

int compute(const Arguments& arguments) {
  v1::SubmitJobRequest request = read_request(arguments);
  if (arguments.command == Command::sweep && request.spec().grid().axes().empty()) {
    throw InputError("a sweep needs --vary NAME=FROM:TO:POINTS, once or twice");
  }
  Delivery delivery(arguments.output);
  Session session(arguments, Fallback::private_server);
  return status_of(run_job(session, std::move(request), delivery));
}

int rerun(const Arguments& arguments) {
  const bool is_file = names_record(arguments.target);
  v1::Result recorded = is_file ? read_record(arguments.target, false).result : v1::Result();
  Delivery delivery(arguments.output);
  Session session(arguments, is_file ? Fallback::private_server : Fallback::usual_address);
  if (!is_file) recorded = session.client().result(printable(arguments.target));

  v1::SubmitJobRequest request;
  *request.mutable_spec() = recorded.spec();
  pin_model(session, recorded, *request.mutable_spec()->mutable_model());
  apply_flags(arguments.job_flags, request);
  const v1::Job job = run_job(session, std::move(request), delivery);

  const v1::Result& result = job.result();
  if (job.has_result() && result.version() != recorded.version()) {
    tell(fmt::format("the record is from version {}, and this run from {}", recorded.version(),
                     result.version()));
  }
  if (!result.exponents().empty() &&
      result.spec().settings().SerializeAsString() == recorded.spec().settings().SerializeAsString() &&
      arguments.job_flags.empty()) {
    tell(std::ranges::equal(span_of(result.exponents()), span_of(recorded.exponents()))
             ? "the exponents are the recorded ones, to the last bit"
             : "the exponents are not the recorded ones to the last bit, which takes the same version and "
               "kind of CPU");
  }
  return status_of(job);
}

int submit(const Arguments& arguments) {
  const v1::SubmitJobRequest request = read_request(arguments);
  print(Session(arguments, Fallback::usual_address).submit(request) + '\n');
  return kDone;
}

int fetch_result(const Arguments& arguments) {
  Delivery delivery(arguments.output);
  if (arguments.command == Command::result && names_record(arguments.target))
    return print_record(arguments.target, delivery);

  const Session session(arguments, Fallback::usual_address);
  const v1::Job job = session.client().job(printable(arguments.target));
  if (arguments.command == Command::result && !arguments.wait && !client::has_ended(job)) {
    throw client::ConflictError(fmt::format("job {} is still {}, at {:.0f}%. Add --wait to wait for it",
                                            job.id(), name_of(job.state()), 100 * job.progress().fraction()));
  }
  const DeferredInterrupt deferred;
  try {
    return status_of(job.kind() == v1::JOB_KIND_SWEEP ? follow_sweep(session, job.id(), delivery)
                                                      : follow_run(session, job.id(), delivery));
  } catch (const client::StoppedError&) {
    tell(fmt::format("the job goes on. To end it: lyap cancel {}", job.id()));
    throw;
  }
}

}  // namespace lyap::cli
