#include "rpc/feeds.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <utility>

#include "jobs/chunk_record.h"
#include "support/error.h"

namespace lyap::server {
namespace {

/// Says why something that the job should have is not in the store.
[[noreturn]] void throw_missing(Store& store, const Job& job, const char* what) {
  if (!store.find(job.id())) throw ApiError(grpc::NOT_FOUND, "the job has just been deleted");
  throw ApiError(grpc::DATA_LOSS, fmt::format("a part of the stored {} is missing", what));
}

class StatusFeed : public Feed<v1::Job> {
 public:
  using Feed::Feed;

  Next read(v1::Job& message) override {
    if (has_sent_end_) return Next::end;
    const std::uint64_t revision = job().revision();
    if (std::exchange(revision_sent_, revision) == revision) return Next::nothing_until_the_job_changes;
    message = job().status_with_result();
    has_sent_end_ = is_final(message.state());
    return Next::message;
  }

 private:
  std::uint64_t revision_sent_ = 0;
  bool has_sent_end_ = false;
};

class ResultFeed : public Feed<v1::ResultPart> {
 public:
  ResultFeed(std::shared_ptr<Job> its_job, Store& store, std::uint64_t offset)
      : Feed(std::move(its_job)), store_(store), offset_(offset) {
    const v1::Job status = job().status();
    size_ = status.result_bytes();
    if (size_ == 0) {
      const std::string cause = status.has_error()         ? "it failed: " + status.error().message()
                                : is_final(status.state()) ? "it was " + name_of(status.state())
                                                           : "it is still " + name_of(status.state());
      throw ApiError(grpc::FAILED_PRECONDITION, "the job has no result: " + cause);
    }
    if (offset > size_) {
      throw ApiError(grpc::INVALID_ARGUMENT,
                     fmt::format("offset is {}, and the result has {} bytes", offset, size_));
    }
  }

  Next read(v1::ResultPart& message) override {
    if (offset_ >= size_) return Next::end;
    std::string& data = *message.mutable_data();
    data = store_.read_part(job().key(), Document::result, offset_ / Store::kPartBytes);
    data.erase(0, offset_ % Store::kPartBytes);
    if (data.empty()) throw_missing(store_, job(), "result");
    offset_ += data.size();
    return Next::message;
  }

 private:
  Store& store_;
  std::uint64_t offset_;
  std::uint64_t size_ = 0;
};

class RowFeed : public Feed<v1::RowBatch> {
 public:
  RowFeed(std::shared_ptr<Job> its_job, Store& store, const v1::ReadRowsRequest& request)
      : Feed(std::move(its_job)),
        store_(store),
        layout_(job().record().layout()),
        next_index_(request.first_index()),
        follows_(request.follow()) {
    if (job().status().kind() != v1::JOB_KIND_SWEEP) {
      throw ApiError(grpc::FAILED_PRECONDITION, "the job is not a sweep, and has no rows");
    }
    if (next_index_ > layout_.point_count()) {
      throw ApiError(grpc::INVALID_ARGUMENT, fmt::format("first_index is {}, and the sweep has {} points",
                                                         next_index_, layout_.point_count()));
    }
  }

  Next read(v1::RowBatch& message) override {
    if (!std::exchange(has_sent_layout_, true)) {
      *message.mutable_layout() = layout_;
      return Next::message;
    }
    // Read first: rows that are stored before the end must not be missed.
    const v1::JobState state = job().state();
    if (unsent_.empty()) fetch();
    for (std::size_t bytes = 0; !unsent_.empty() && bytes < Store::kPartBytes; unsent_.pop_front()) {
      bytes += unsent_.front().ByteSizeLong();
      *message.add_rows() = std::move(unsent_.front());
    }
    if (!message.rows().empty()) return Next::message;
    if (!is_final(state)) return follows_ ? Next::nothing_until_the_job_changes : Next::end;
    if (next_index_ < layout_.point_count() &&
        (state == v1::JOB_STATE_SUCCEEDED || !store_.find(job().id()))) {
      throw_missing(store_, job(), "table");
    }
    return Next::end;
  }

 private:
  void fetch() {
    for (const records::Chunk& chunk : store_.read_chunks(job().key(), next_index_)) {
      v1::RowBatch batch = rows_of(chunk);
      std::move(batch.mutable_rows()->begin() + (next_index_ - chunk.first_index()),
                batch.mutable_rows()->end(), std::back_inserter(unsent_));
      next_index_ = chunk.first_index() + chunk.point_count();
    }
  }

  Store& store_;
  const v1::SweepLayout layout_;
  /// Of the first row that is still to be fetched.
  std::uint64_t next_index_;
  const bool follows_;
  bool has_sent_layout_ = false;
  std::deque<v1::SweepRow> unsent_;
};

}  // namespace

std::unique_ptr<Feed<v1::Job>> status_feed(std::shared_ptr<Job> job) {
  return std::make_unique<StatusFeed>(std::move(job));
}

std::unique_ptr<Feed<v1::ResultPart>> result_feed(std::shared_ptr<Job> job, Store& store,
                                                  std::uint64_t offset) {
  return std::make_unique<ResultFeed>(std::move(job), store, offset);
}

std::unique_ptr<Feed<v1::RowBatch>> row_feed(std::shared_ptr<Job> job, Store& store,
                                             const v1::ReadRowsRequest& request) {
  return std::make_unique<RowFeed>(std::move(job), store, request);
}

}  // namespace lyap::server
