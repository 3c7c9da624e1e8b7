#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "jobs/job_manager.h"
#include "lyap/v1/service.grpc.pb.h"
#include "rpc/authenticator.h"
#include "rpc/open_streams.h"

namespace lyap::server {

/// The calls of lyap.v1. gRPC's threads only hand them on, to pools that may block. Reading a model has a
/// pool of its own, so that no model, however large, keeps a cancellation waiting.
class Service final : public v1::LyapService::CallbackService {
 public:
  Service(const Options& options, const Authenticator& authenticator, JobManager& jobs, Metrics& metrics);

  /// Ends the streams with UNAVAILABLE as they run out of things to send.
  void close_streams() { streams_.close(); }

 private:
  using Context = grpc::CallbackServerContext;
  using Unary = grpc::ServerUnaryReactor;
  template <typename Message>
  using Writer = grpc::ServerWriteReactor<Message>;

  Unary* SubmitJob(Context* context, const v1::SubmitJobRequest* request, v1::Job* response) override;
  Writer<v1::Job>* RunJob(Context* context, const v1::SubmitJobRequest* request) override;
  Writer<v1::Job>* WatchJob(Context* context, const v1::WatchJobRequest* request) override;
  Unary* GetJob(Context* context, const v1::GetJobRequest* request, v1::Job* response) override;
  Unary* ListJobs(Context* context, const v1::ListJobsRequest* request,
                  v1::ListJobsResponse* response) override;
  Unary* CancelJob(Context* context, const v1::CancelJobRequest* request, v1::Job* response) override;
  Unary* DeleteJob(Context* context, const v1::DeleteJobRequest* request,
                   v1::DeleteJobResponse* response) override;
  Writer<v1::ResultPart>* ReadResult(Context* context, const v1::ReadResultRequest* request) override;
  Writer<v1::RowBatch>* ReadRows(Context* context, const v1::ReadRowsRequest* request) override;
  Unary* ListSystems(Context* context, const v1::ListSystemsRequest* request,
                     v1::ListSystemsResponse* response) override;
  Unary* GetSystem(Context* context, const v1::GetSystemRequest* request, v1::System* response) override;
  Unary* ValidateModel(Context* context, const v1::ValidateModelRequest* request,
                       v1::ValidateModelResponse* response) override;
  Unary* GetCapabilities(Context* context, const v1::GetCapabilitiesRequest* request,
                         v1::Capabilities* response) override;

  /// The work of a call, given its caller.
  using Work = std::function<void(const std::string& owner)>;

  // `model` is the model that the call will read, if any.
  Unary* answer(const char* method, Context& context, Work work, const v1::ModelSource* model = nullptr);
  template <typename Message, typename MakeFeed>
  Writer<Message>* stream(const char* method, Context& context, MakeFeed make_feed,
                          const v1::ModelSource* model = nullptr);
  /// Has `chore` run on the right pool. Throws ApiError if too much is waiting there.
  void post(const v1::ModelSource* model, ThreadPool::Chore chore);
  std::string owner_of(Context& context) const;

  const Options& options_;
  const Authenticator& authenticator_;
  JobManager& jobs_;
  Metrics& metrics_;
  OpenStreams streams_;
  std::atomic<std::size_t> unread_model_bytes_ = 0;
  ThreadPool senders_;
  ThreadPool answerers_;
  ThreadPool model_readers_;
};

}  // namespace lyap::server
