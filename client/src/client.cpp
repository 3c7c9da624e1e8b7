#include "lyap/client/client.h"

#include <google/protobuf/empty.pb.h>
#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/generic/generic_stub.h>

#include <random>

#include "connection.h"

namespace lyap::client {
namespace {

using Stub = v1::LyapService::Stub;

constexpr Seconds kPollInterval{0.5};

std::string random_request_id() {
  std::random_device source;
  std::string id(32, '0');
  for (char& digit : id) digit = "0123456789abcdef"[source() % 16];
  return id;
}

template <typename Request, typename Response>
Response ask(Connection& connection,
             grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
             const Request& request, const CallOptions& call) {
  Response response;
  connection.call(Connection::Kind::unary, call, [&](grpc::ClientContext& context, const auto&) {
    return (connection.stub().*method)(&context, request, &response);
  });
  return response;
}

/// After a break the stream is opened again with `request` as it then is, so `on_message` keeps the place in
/// it.
template <typename Request, typename Message, typename OnMessage>
void stream(Connection& connection,
            std::unique_ptr<grpc::ClientReader<Message>> (Stub::*method)(grpc::ClientContext*,
                                                                         const Request&),
            const Request& request, const CallOptions& call, const OnMessage& on_message) {
  connection.call(Connection::Kind::stream, call, [&](grpc::ClientContext& context, const auto& heard) {
    const auto reader = (connection.stub().*method)(&context, request);
    try {
      for (Message message; reader->Read(&message);) {
        heard();
        on_message(message);
      }
    } catch (...) {
      context.TryCancel();
      reader->Finish();
      throw;
    }
    return reader->Finish();
  });
}

template <typename Request>
Request about_job(const std::string& job_id) {
  Request request;
  request.set_job_id(job_id);
  return request;
}

[[noreturn]] void throw_gone(const std::string& job_id) {
  throw UnavailableError("job " + job_id +
                         " is gone: it was deleted, or a server without a data folder restarted");
}

}  // namespace

bool has_ended(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.state() == v1::JOB_STATE_FAILED ||
         job.state() == v1::JOB_STATE_CANCELLED;
}

Client::Client(const Options& options) : connection_(std::make_shared<Connection>(options)) {}

v1::Job Client::submit(v1::SubmitJobRequest request, const CallOptions& call) const {
  if (request.request_id().empty()) request.set_request_id(random_request_id());
  return ask(*connection_, &Stub::SubmitJob, request, call);
}

v1::Job Client::watch(const std::string& job_id, const OnUpdate& on_update, const CallOptions& call) const {
  v1::Job latest;
  bool is_in_callback = false;
  const auto update = [&](v1::Job& job) {
    latest.Swap(&job);
    is_in_callback = true;
    if (on_update) on_update(latest);
    is_in_callback = false;
  };
  while (!has_ended(latest)) {
    try {
      stream(*connection_, &Stub::WatchJob, about_job<v1::WatchJobRequest>(job_id), call, update);
    } catch (const BusyError&) {
      if (is_in_callback) throw;
      // The server has no stream to spare, but it still answers questions.
      v1::Job job = ask(*connection_, &Stub::GetJob, about_job<v1::GetJobRequest>(job_id), call);
      update(job);
    } catch (const NotFoundError&) {
      if (is_in_callback || latest.id().empty()) throw;
      throw_gone(job_id);
    }
    if (!has_ended(latest)) pause(kPollInterval, call);
  }
  if (latest.result_bytes() != 0 && !latest.has_result()) *latest.mutable_result() = result(job_id, call);
  return latest;
}

v1::Job Client::run(v1::SubmitJobRequest request, const OnUpdate& on_update, const CallOptions& call) const {
  return watch(submit(std::move(request), call).id(), on_update, call);
}

v1::Job Client::job(const std::string& job_id, const CallOptions& call) const {
  auto request = about_job<v1::GetJobRequest>(job_id);
  request.set_omit_result(true);
  return ask(*connection_, &Stub::GetJob, request, call);
}

v1::Result Client::result(const std::string& job_id, const CallOptions& call) const {
  auto request = about_job<v1::ReadResultRequest>(job_id);
  std::string bytes;
  stream(*connection_, &Stub::ReadResult, request, call, [&](const v1::ResultPart& part) {
    bytes += part.data();
    request.set_offset(bytes.size());
  });
  v1::Result result;
  if (!result.ParseFromString(bytes)) throw ServerError("the result of job " + job_id + " is damaged");
  return result;
}

void Client::read_rows(v1::ReadRowsRequest request, const OnRows& on_rows, const CallOptions& call) const {
  bool is_first = true;
  bool is_in_callback = false;
  try {
    stream(*connection_, &Stub::ReadRows, request, call, [&](v1::RowBatch& batch) {
      request.set_first_index(request.first_index() + batch.rows_size());
      if (!std::exchange(is_first, false)) batch.clear_layout();
      is_in_callback = true;
      on_rows(batch);
      is_in_callback = false;
    });
  } catch (const NotFoundError&) {
    if (is_in_callback || is_first) throw;
    throw_gone(request.job_id());
  }
}

v1::ListJobsResponse Client::list_jobs(const v1::ListJobsRequest& request, const CallOptions& call) const {
  return ask(*connection_, &Stub::ListJobs, request, call);
}

v1::Job Client::cancel(const std::string& job_id, const CallOptions& call) const {
  return ask(*connection_, &Stub::CancelJob, about_job<v1::CancelJobRequest>(job_id), call);
}

void Client::remove(const std::string& job_id, const CallOptions& call) const {
  ask(*connection_, &Stub::DeleteJob, about_job<v1::DeleteJobRequest>(job_id), call);
}

std::vector<v1::System> Client::systems(const CallOptions& call) const {
  std::vector<v1::System> systems;
  v1::ListSystemsRequest request;
  do {
    const v1::ListSystemsResponse page = ask(*connection_, &Stub::ListSystems, request, call);
    systems.insert(systems.end(), page.systems().begin(), page.systems().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return systems;
}

v1::System Client::system(const std::string& name, const CallOptions& call) const {
  v1::GetSystemRequest request;
  request.set_name(name);
  return ask(*connection_, &Stub::GetSystem, request, call);
}

v1::ValidateModelResponse Client::validate(const v1::JobSpec& spec, const CallOptions& call) const {
  v1::ValidateModelRequest request;
  *request.mutable_spec() = spec;
  return ask(*connection_, &Stub::ValidateModel, request, call);
}

v1::Capabilities Client::capabilities(const CallOptions& call) const {
  return ask(*connection_, &Stub::GetCapabilities, v1::GetCapabilitiesRequest(), call);
}

void Client::check_health(Seconds patience, const CallOptions& call) const {
  // These two have the wire form of grpc.health.v1's messages. Generating those here would clash with any
  // program that links its own.
  using Request = google::protobuf::Empty;
  using Response = google::protobuf::Int32Value;
  constexpr int kServing = 1;

  connection_->call_patiently(patience, call, [&](grpc::ClientContext& context, const auto&) {
    grpc::CompletionQueue queue;
    Response response;
    grpc::Status status;
    const auto reader = grpc::TemplatedGenericStub<Request, Response>(connection_->channel())
                            .PrepareUnaryCall(&context, "/grpc.health.v1.Health/Check", Request(), &queue);
    reader->StartCall();
    reader->Finish(&response, &status, &response);
    void* tag = nullptr;
    bool ok = false;
    queue.Next(&tag, &ok);
    if (status.ok() && response.value() != kServing)
      return grpc::Status(grpc::UNAVAILABLE, "it is not serving");
    return status;
  });
}

}  // namespace lyap::client
