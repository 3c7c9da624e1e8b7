#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "lyap/client/error.h"
#include "lyap/client/options.h"
#include "lyap/v1/service.pb.h"

namespace lyap::client {

class Connection;

/// The calls of a lyapd server. Each blocks, retries across a restart, and throws a kind of Error. A Client
/// is safe to share between threads, and its copies share one connection.
///
/// Callbacks run on the calling thread. An exception from one ends the call and is passed on.
class Client {
 public:
  using OnUpdate = std::function<void(const v1::Job&)>;
  using OnRows = std::function<void(const v1::RowBatch&)>;

  /// Reads the credentials, and leaves connecting to the first call.
  explicit Client(const Options& options = {});

  /// Queues a job. A request without an id gets a random one, so that a retry cannot make a second job.
  v1::Job submit(v1::SubmitJobRequest request, const CallOptions& call = {}) const;
  /// Reports the job as it is and as it changes. Returns it once it has ended, with its whole result if it
  /// has one.
  v1::Job watch(const std::string& job_id, const OnUpdate& on_update = {},
                const CallOptions& call = {}) const;
  /// `submit`, then `watch`.
  v1::Job run(v1::SubmitJobRequest request, const OnUpdate& on_update = {},
              const CallOptions& call = {}) const;

  /// The job as it is now, without its result.
  v1::Job job(const std::string& job_id, const CallOptions& call = {}) const;
  /// An ended job's result, of any size.
  v1::Result result(const std::string& job_id, const CallOptions& call = {}) const;
  /// Passes on each of a sweep's rows once, in grid order. The first batch, and no other, has the layout.
  void read_rows(v1::ReadRowsRequest request, const OnRows& on_rows, const CallOptions& call = {}) const;
  /// One page of the caller's jobs, newest first.
  v1::ListJobsResponse list_jobs(const v1::ListJobsRequest& request = {}, const CallOptions& call = {}) const;
  /// Returns the job in its final state.
  v1::Job cancel(const std::string& job_id, const CallOptions& call = {}) const;
  /// Deletes an ended job with its result.
  void remove(const std::string& job_id, const CallOptions& call = {}) const;

  std::vector<v1::System> systems(const CallOptions& call = {}) const;
  v1::System system(const std::string& name, const CallOptions& call = {}) const;
  /// Checks a job as `submit` would, and describes its model.
  v1::ValidateModelResponse validate(const v1::JobSpec& spec, const CallOptions& call = {}) const;
  v1::Capabilities capabilities(const CallOptions& call = {}) const;
  /// Returns once the server says that it is serving. Throws UnavailableError if it has not within
  /// `patience`.
  void check_health(Seconds patience = {}, const CallOptions& call = {}) const;

 private:
  friend class PrivateServer;

  std::shared_ptr<Connection> connection_;
};

/// True for the states that a job never leaves.
bool has_ended(const v1::Job& job);

}  // namespace lyap::client
