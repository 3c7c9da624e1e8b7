#include "rpc/service.h"

#include <algorithm>

#include "rpc/catalogue.h"
#include "rpc/gate.h"
#include "rpc/stream.h"
#include "support/metrics.h"

namespace lyap::server {
namespace {

constexpr std::size_t kSenders = 2;
constexpr std::size_t kAnswerers = 4;
constexpr std::size_t kMostWaitingCalls = 10'000;
/// The models that wait to be read may add up to this many of the largest size.
constexpr std::size_t kMostWaitingModels = 16;
constexpr std::size_t kRoomForSmallModels = std::size_t{16} << 20U;

/// Enough that a few huge models keep no small one waiting, and so few that all can read a huge one.
std::size_t model_readers_for(std::uint64_t memory) {
  constexpr std::uint64_t kLargestReading = std::uint64_t{1} << 30U;
  return std::clamp<std::size_t>(memory / kLargestReading, 2, 16);
}

/// A message that waits takes several times its encoded size.
std::size_t unsent_bytes_for(std::uint64_t memory) {
  return std::max<std::size_t>(memory / 32, std::size_t{64} << 20U);
}

}  // namespace

Service::Service(const Options& options, const Authenticator& authenticator, JobManager& jobs,
                 Metrics& metrics)
    : options_(options),
      authenticator_(authenticator),
      jobs_(jobs),
      metrics_(metrics),
      streams_(options.max_watchers, unsent_bytes_for(options.jobs.max_memory)),
      senders_("lyapd-send", kSenders),
      answerers_("lyapd-answer", kAnswerers),
      model_readers_("lyapd-read", model_readers_for(options.jobs.max_memory)) {
  metrics.add(Metrics::Kind::gauge, "lyap_watchers", "Streams that are open.",
              [this] { return streams_.size(); });
}

std::string Service::owner_of(Context& context) const {
  return authenticator_.admits_anyone() ? "" : authenticator_.owner_of(credentials_of(context));
}

void Service::post(const v1::ModelSource* model, ThreadPool::Chore chore) {
  ThreadPool& pool = model != nullptr ? model_readers_ : answerers_;
  const std::size_t bytes = model != nullptr ? model->ByteSizeLong() : 0;
  const std::size_t room = kMostWaitingModels * options_.jobs.limits.model_bytes + kRoomForSmallModels;
  if (pool.backlog() >= kMostWaitingCalls || (model != nullptr && unread_model_bytes_ > room)) {
    throw ApiError(grpc::RESOURCE_EXHAUSTED, "too many calls are waiting: try again later");
  }
  unread_model_bytes_ += bytes;
  pool.post([this, bytes, chore = std::move(chore)] {
    chore();
    unread_model_bytes_ -= bytes;
  });
}

Service::Unary* Service::answer(const char* method, Context& context, Work work,
                                const v1::ModelSource* model) {
  const Call call(method, context, metrics_);
  Unary* reactor = context.DefaultReactor();
  const auto finish = [call, reactor](const grpc::Status& status) {
    call.record_end(status);
    reactor->Finish(status);
  };
  const grpc::Status admission = call.attempt([&] {
    post(model, [call, finish, &context, owner = owner_of(context), work = std::move(work)] {
      finish(context.IsCancelled() ? grpc::Status::CANCELLED : call.attempt([&] { work(owner); }));
    });
  });
  if (!admission.ok()) finish(admission);
  return reactor;
}

template <typename Message, typename MakeFeed>
Service::Writer<Message>* Service::stream(const char* method, Context& context, MakeFeed make_feed,
                                          const v1::ModelSource* model) {
  const Call call(method, context, metrics_);
  const auto opened = Stream<Message>::make(call, streams_, senders_);
  const grpc::Status admission = call.attempt([&] {
    std::string owner = owner_of(context);
    streams_.add(opened);
    post(model, [call, opened, make_feed, owner = std::move(owner)] {
      std::unique_ptr<Feed<Message>> feed;
      const grpc::Status status = call.attempt([&] { feed = make_feed(owner); });
      status.ok() ? opened->open(std::move(feed)) : opened->finish(status);
    });
  });
  if (!admission.ok()) opened->finish(admission);
  return opened.get();
}

Service::Unary* Service::SubmitJob(Context* context, const v1::SubmitJobRequest* request, v1::Job* response) {
  const auto work = [=, this](const std::string& owner) {
    *response = jobs_.submit(owner, *request)->status();
  };
  return answer("SubmitJob", *context, work, &request->spec().model());
}

Service::Writer<v1::Job>* Service::RunJob(Context* context, const v1::SubmitJobRequest* request) {
  const auto feed = [=, this](const std::string& owner) {
    return status_feed(jobs_.submit(owner, *request));
  };
  return stream<v1::Job>("RunJob", *context, feed, &request->spec().model());
}

Service::Writer<v1::Job>* Service::WatchJob(Context* context, const v1::WatchJobRequest* request) {
  return stream<v1::Job>("WatchJob", *context, [=, this](const std::string& owner) {
    return status_feed(jobs_.find(owner, request->job_id()));
  });
}

Service::Unary* Service::GetJob(Context* context, const v1::GetJobRequest* request, v1::Job* response) {
  return answer("GetJob", *context, [=, this](const std::string& owner) {
    const std::shared_ptr<Job> job = jobs_.find(owner, request->job_id());
    *response = request->omit_result() ? job->status() : job->status_with_result();
  });
}

Service::Unary* Service::ListJobs(Context* context, const v1::ListJobsRequest* request,
                                  v1::ListJobsResponse* response) {
  return answer("ListJobs", *context,
                [=, this](const std::string& owner) { *response = jobs_.list(owner, *request); });
}

Service::Unary* Service::CancelJob(Context* context, const v1::CancelJobRequest* request, v1::Job* response) {
  return answer("CancelJob", *context,
                [=, this](const std::string& owner) { *response = jobs_.cancel(owner, request->job_id()); });
}

Service::Unary* Service::DeleteJob(Context* context, const v1::DeleteJobRequest* request,
                                   v1::DeleteJobResponse*) {
  return answer("DeleteJob", *context,
                [=, this](const std::string& owner) { jobs_.remove(owner, request->job_id()); });
}

Service::Writer<v1::ResultPart>* Service::ReadResult(Context* context, const v1::ReadResultRequest* request) {
  return stream<v1::ResultPart>("ReadResult", *context, [=, this](const std::string& owner) {
    return result_feed(jobs_.find(owner, request->job_id()), jobs_.store(), request->offset());
  });
}

Service::Writer<v1::RowBatch>* Service::ReadRows(Context* context, const v1::ReadRowsRequest* request) {
  return stream<v1::RowBatch>("ReadRows", *context, [=, this](const std::string& owner) {
    return row_feed(jobs_.find(owner, request->job_id()), jobs_.store(), *request);
  });
}

Service::Unary* Service::ListSystems(Context* context, const v1::ListSystemsRequest* request,
                                     v1::ListSystemsResponse* response) {
  return answer("ListSystems", *context, [=](const std::string&) { *response = list_systems(*request); });
}

Service::Unary* Service::GetSystem(Context* context, const v1::GetSystemRequest* request,
                                   v1::System* response) {
  return answer("GetSystem", *context, [=](const std::string&) { *response = get_system(request->name()); });
}

Service::Unary* Service::ValidateModel(Context* context, const v1::ValidateModelRequest* request,
                                       v1::ValidateModelResponse* response) {
  const auto work = [=, this](const std::string&) {
    *response = validate_model(*request, options_.jobs.limits);
  };
  return answer("ValidateModel", *context, work, &request->spec().model());
}

Service::Unary* Service::GetCapabilities(Context* context, const v1::GetCapabilitiesRequest*,
                                         v1::Capabilities* response) {
  return answer("GetCapabilities", *context,
                [=, this](const std::string& owner) { *response = capabilities_of(options_, owner); });
}

}  // namespace lyap::server
