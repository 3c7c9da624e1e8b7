#include "jobs/job.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/error.h"
#include "support/log.h"
#include "support/metrics.h"
#include "support/text.h"
#include "support/thread_pool.h"

namespace lyap::server {
namespace {

constexpr std::size_t kLongestMessage = 4000;
constexpr double kWeightPerPriority = 4;

}  // namespace

bool is_final(v1::JobState state) {
  return state >= v1::JOB_STATE_SUCCEEDED;
}

std::string name_of(v1::JobState state) {
  std::string name = v1::JobState_Name(state);
  name.erase(0, name.rfind('_') + 1);
  for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
  return name;
}

google::protobuf::Timestamp timestamp_now() {
  const auto micros = static_cast<std::int64_t>(calendar_time() * 1e6);
  google::protobuf::Timestamp timestamp;
  timestamp.set_seconds(micros / 1'000'000);
  timestamp.set_nanos(static_cast<int>(micros % 1'000'000) * 1000);
  return timestamp;
}

Seconds time_between(const google::protobuf::Timestamp& start, const google::protobuf::Timestamp& end) {
  return Seconds(std::max(0.0, (end.seconds() - start.seconds()) + 1e-9 * (end.nanos() - start.nanos())));
}

Outcome Outcome::failure(const std::string& code, const std::string& message) {
  Outcome outcome{.state = v1::JOB_STATE_FAILED};
  outcome.error.set_code(code);
  outcome.error.set_message(clip(message, kLongestMessage));
  return outcome;
}

Job::Job(StoredJob stored, Store& store, ThreadPool& chores, Metrics& metrics)
    : key_(stored.key),
      id_(stored.record.status().id()),
      owner_(stored.record.status().owner()),
      was_interrupted_(stored.attempts > 0),
      store_(store),
      chores_(chores),
      metrics_(metrics),
      ended_(is_final(stored.record.status().state())),
      record_(std::move(stored.record)),
      next_progress_(now() + kProgressInterval) {}

double Job::weight() const {
  const std::lock_guard lock(mutex_);
  return std::pow(kWeightPerPriority, record_.status().priority() - v1::PRIORITY_NORMAL);
}

v1::JobState Job::state() const {
  const std::lock_guard lock(mutex_);
  return record_.status().state();
}

records::Job Job::record() const {
  const std::lock_guard lock(mutex_);
  records::Job record = record_;
  record.set_computed_seconds(computed_seconds());
  record.mutable_status()->mutable_progress()->clear_seconds_left();
  return record;
}

v1::Job Job::status() const {
  const std::lock_guard lock(mutex_);
  v1::Job status = record_.status();
  status.set_note(note_);
  return status;
}

v1::Job Job::status_with_result() const {
  v1::Job job = status();
  if (job.result_bytes() == 0 || job.result_bytes() >= kInlineResultBytes) return job;
  std::unique_lock lock(mutex_);
  auto result = small_result_;
  lock.unlock();
  if (!result) result = std::make_shared<const std::string>(store_.read(key_, Document::result));
  if (result->empty() && !store_.find(id_)) throw ApiError(grpc::NOT_FOUND, "the job has just been deleted");
  if (result->size() != job.result_bytes() || !job.mutable_result()->ParseFromString(*result)) {
    throw ApiError(grpc::DATA_LOSS, "the stored result is damaged");
  }
  return job;
}

void Job::observe(std::weak_ptr<Observer> observer) {
  const std::lock_guard lock(mutex_);
  std::erase_if(observers_, [](const auto& other) { return other.expired(); });
  observers_.push_back(std::move(observer));
}

void Job::start() {
  {
    const std::lock_guard lock(mutex_);
    if (ended_) return;
    v1::Job& status = *record_.mutable_status();
    status.set_state(v1::JOB_STATE_RUNNING);
    if (!status.has_start_time()) {
      *status.mutable_start_time() = timestamp_now();
      metrics_.job_started(time_between(status.create_time(), status.start_time()));
    }
    changed();
  }
  log::debug(id_, "started");
  try {
    store_.record_attempt(key_, record());
  } catch (const StoreError& error) {
    log::warn(id_, "its start was not recorded: {}", error.what());
  }
}

bool Job::progress_is_due() {
  const std::lock_guard lock(mutex_);
  if (now() < next_progress_) return false;
  next_progress_ = now() + kProgressInterval;
  return true;
}

void Job::report(v1::Progress progress) {
  const std::lock_guard lock(mutex_);
  if (ended_) return;
  if (const auto left = time_left_.update(now(), progress.fraction())) progress.set_seconds_left(*left);
  *record_.mutable_status()->mutable_progress() = std::move(progress);
  changed();
}

void Job::set_note(const std::string& note) {
  {
    const std::lock_guard lock(mutex_);
    if (ended_ || note == note_) return;
    note_ = note;
    changed();
  }
  if (!note.empty()) log::warn(id_, "{}", note);
}

void Job::warn(const std::string& code, const std::string& message) {
  {
    const std::lock_guard lock(mutex_);
    if (std::ranges::find(record_.warnings(), code, &v1::Warning::code) != record_.warnings().end()) return;
    v1::Warning& warning = *record_.add_warnings();
    warning.set_code(code);
    warning.set_message(clip(message, kLongestMessage));
  }
  log::warn(id_, "{}", message);
}

void Job::begin_computing() {
  const std::lock_guard lock(mutex_);
  if (computing_++ == 0) computing_since_ = now();
}

void Job::end_computing() {
  const std::lock_guard lock(mutex_);
  if (computing_ == 1) record_.set_computed_seconds(computed_seconds());
  --computing_;
}

std::optional<Outcome> Job::overdue() const {
  const std::lock_guard lock(mutex_);
  const v1::Job& status = record_.status();
  if (!status.has_time_limit_seconds() || computed_seconds() < status.time_limit_seconds())
    return std::nullopt;
  return Outcome::failure("TIME_LIMIT",
                          fmt::format("the job reached its time limit of {:g} s when it was {:.0f}% done",
                                      status.time_limit_seconds(), 100 * status.progress().fraction()));
}

void Job::end(const Outcome& outcome, const std::function<void()>& once_stored) {
  const std::lock_guard ending(ending_);
  if (ended_) return;
  records::Job last = record();
  v1::Job& status = *last.mutable_status();
  status.set_state(outcome.state);
  if (outcome.state == v1::JOB_STATE_FAILED) *status.mutable_error() = outcome.error;
  if (outcome.state == v1::JOB_STATE_SUCCEEDED) status.mutable_progress()->set_fraction(1);
  status.set_result_bytes(outcome.result.size());
  *status.mutable_end_time() = timestamp_now();
  store_.finish(key_, last, outcome.result);
  once_stored();

  const Seconds age = time_between(status.create_time(), status.end_time());
  metrics_.job_ended(name_of(outcome.state), age);
  log::info(id_, "{} after {:.3f} s{}{}", name_of(outcome.state), age.count(), status.has_error() ? ": " : "",
            status.error().message());

  const std::lock_guard lock(mutex_);
  if (outcome.result.size() < kInlineResultBytes)
    small_result_ = std::make_shared<const std::string>(outcome.result);
  record_ = std::move(last);
  note_.clear();
  ended_ = true;
  changed();
}

double Job::computed_seconds() const {
  return record_.computed_seconds() + (computing_ > 0 ? (now() - computing_since_).count() : 0);
}

void Job::changed() {
  ++revision_;
  if (observers_.empty()) return;
  chores_.post([observers = observers_] {
    for (const auto& weak : observers) {
      if (const auto observer = weak.lock()) observer->wake();
    }
  });
}

}  // namespace lyap::server
