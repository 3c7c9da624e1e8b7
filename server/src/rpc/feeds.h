#pragma once

#include <cstdint>
#include <memory>

#include "jobs/job.h"

namespace lyap::server {

/// What a stream has to send about a job. One thread at a time reads it.
template <typename Message>
class Feed {
 public:
  enum class Next : std::uint8_t { message, nothing_until_the_job_changes, end };

  explicit Feed(std::shared_ptr<Job> job) : job_(std::move(job)) {}
  virtual ~Feed() = default;

  /// It may block on the store, and throw ApiError.
  virtual Next read(Message& message) = 0;
  [[nodiscard]] Job& job() const { return *job_; }

 private:
  std::shared_ptr<Job> job_;
};

// These throw ApiError if the job has no such thing to send.
std::unique_ptr<Feed<v1::Job>> status_feed(std::shared_ptr<Job> job);
std::unique_ptr<Feed<v1::ResultPart>> result_feed(std::shared_ptr<Job> job, Store& store,
                                                  std::uint64_t offset);
std::unique_ptr<Feed<v1::RowBatch>> row_feed(std::shared_ptr<Job> job, Store& store,
                                             const v1::ReadRowsRequest& request);

}  // namespace lyap::server
