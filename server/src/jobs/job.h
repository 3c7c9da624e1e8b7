#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "jobs/time_left.h"
#include "store/store.h"
#include "support/time.h"

namespace lyap::server {

class Metrics;
class ThreadPool;

/// How a job ends.
struct Outcome {
  v1::JobState state = v1::JOB_STATE_SUCCEEDED;
  v1::JobError error;
  /// An encoded v1::Result, or empty.
  std::string result;

  static Outcome failure(const std::string& code, const std::string& message);
};

/// Wakes a stream that waits for a job to change.
class Observer {
 public:
  virtual ~Observer() = default;
  /// It must not block.
  virtual void wake() = 0;
};

/// A job's state, as its computation changes it and as callers see it. Safe from any thread.
class Job {
 public:
  /// A larger result is not sent with the job.
  static constexpr std::size_t kInlineResultBytes = std::size_t{3} << 20U;
  static constexpr Seconds kProgressInterval{0.1};

  /// Observers are woken on `chores`, so that no number of them slows the computation.
  Job(StoredJob stored, Store& store, ThreadPool& chores, Metrics& metrics);

  [[nodiscard]] JobKey key() const { return key_; }
  [[nodiscard]] const std::string& id() const { return id_; }
  [[nodiscard]] const std::string& owner() const { return owner_; }
  /// Its share of the threads, relative to other jobs.
  [[nodiscard]] double weight() const;
  /// True when the last server to run it was killed before it had saved any progress.
  [[nodiscard]] bool was_interrupted() const { return was_interrupted_; }

  [[nodiscard]] bool ended() const { return ended_; }
  /// Grows with each change.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }
  [[nodiscard]] v1::JobState state() const;
  /// What to store. It leaves out the note, which is about this moment only.
  [[nodiscard]] records::Job record() const;
  [[nodiscard]] v1::Job status() const;
  /// With the result, if there is one and it is small enough.
  [[nodiscard]] v1::Job status_with_result() const;
  void observe(std::weak_ptr<Observer> observer);

  /// Marks the job as running, and counts the attempt in the store.
  void start();
  /// True at most once in kProgressInterval.
  bool progress_is_due();
  void report(v1::Progress progress);
  void set_note(const std::string& note);
  /// Adds a warning to the result to come, unless it has one with that code.
  void warn(const std::string& code, const std::string& message);

  /// The time limit counts the time during which at least one of these pairs is open.
  void begin_computing();
  void end_computing();
  /// The outcome of a job that has used up its time.
  [[nodiscard]] std::optional<Outcome> overdue() const;

  /// Stores the outcome, calls `once_stored`, then shows it. Does nothing to a job that has ended. Throws
  /// StoreError, and then the job goes on.
  void end(const Outcome& outcome, const std::function<void()>& once_stored);

 private:
  double computed_seconds() const;
  void changed();

  const JobKey key_;
  const std::string id_;
  const std::string owner_;
  const bool was_interrupted_;
  Store& store_;
  ThreadPool& chores_;
  Metrics& metrics_;

  std::atomic<bool> ended_;
  std::atomic<std::uint64_t> revision_ = 1;
  /// Held while the end is stored, which `mutex_` must not wait for.
  std::mutex ending_;

  mutable std::mutex mutex_;
  records::Job record_;
  std::string note_;
  /// Kept for those who were watching, since retention may remove the stored one at once.
  std::shared_ptr<const std::string> small_result_;
  std::vector<std::weak_ptr<Observer>> observers_;
  Instant next_progress_;
  TimeLeft time_left_;
  unsigned computing_ = 0;
  Instant computing_since_;
};

bool is_final(v1::JobState state);
/// In small letters, without the prefix: "queued".
std::string name_of(v1::JobState state);

google::protobuf::Timestamp timestamp_now();
Seconds time_between(const google::protobuf::Timestamp& start, const google::protobuf::Timestamp& end);

}  // namespace lyap::server
