#include "jobs/single_run.h"

#include <algorithm>

#include "convert/result.h"
#include "lyap/core/error.h"
#include "support/error.h"
#include "support/log.h"
#include "support/resources.h"

namespace lyap::server {
namespace {

constexpr std::size_t kRunningExponents = 100;
/// Checkpoints start early and grow rarer, so that a young job too gains from them.
constexpr Seconds kFirstCheckpoint{0.5};
/// However short the interval and however large the state, checkpoints take at most 2% of the time.
constexpr double kWorkPerCheckpointCost = 50;

void add_leading(const std::vector<double>& values, google::protobuf::RepeatedField<double>* field) {
  field->Add(values.begin(), values.begin() + std::min(values.size(), kRunningExponents));
}

}  // namespace

void SingleRun::begin() {
  const std::lock_guard lock(mutex_);
  job().start();
  Run run(problem().model, problem().settings, workshop().options.limits);
  const auto start_again = [&](const std::exception& error) {
    job().warn("RESTARTED", fmt::format("The job started again from its beginning, because its checkpoint "
                                        "could not be used ({}). The result is not affected.",
                                        error.what()));
  };
  try {
    if (const std::string saved = workshop().store.read(job().key(), Document::checkpoint); !saved.empty()) {
      run.restore(saved);
      log::info(job().id(), "resumed from its checkpoint at time {:g}", run.progress().time);
    }
  } catch (const CheckpointError& error) {
    start_again(error);
  } catch (const StoreError& error) {
    if (error.code() != grpc::DATA_LOSS) throw;
    start_again(error);
  }
  run_ = std::move(run);
  last_checkpoint_ = now();
  // Saving at once shows that this job is not what keeps killing the server.
  checkpoint_wait_ = job().was_interrupted() ? Seconds(0) : kFirstCheckpoint;
  drive([this](Seconds slice) { return advance(slice); });
}

bool SingleRun::advance(Seconds slice) {
  const std::lock_guard lock(mutex_);
  const Instant start = now();
  if (run_->advance(slice)) {
    report();
    conclude_with(to_proto(run_->result()));
    run_.reset();
    return false;
  }
  unsaved_work_ += now() - start;
  if (job().progress_is_due() || job().overdue()) report();
  const Seconds interval(workshop().options.checkpoint_interval);
  if (now() - last_checkpoint_ >= std::min(checkpoint_wait_, interval) &&
      unsaved_work_ >= kWorkPerCheckpointCost * checkpoint_cost_) {
    checkpoint();
    checkpoint_wait_ = std::min(interval, 2 * checkpoint_wait_ + Scheduler::kSlice);
  }
  return true;
}

void SingleRun::save(Instant deadline) {
  const std::unique_lock lock(mutex_, std::max(deadline - now(), Seconds(0)));
  if (!lock) {
    log::warn(job().id(), "still busy, so it will resume from its last checkpoint");
  } else if (run_ && unsaved_work_ > Seconds(0) && !job().ended()) {
    checkpoint();
  }
}

void SingleRun::report() {
  const Progress running = run_->progress();
  v1::Progress progress;
  progress.set_fraction(running.fraction);
  progress.set_time(running.time);
  progress.set_in_transient(running.in_transient);
  add_leading(running.exponents, progress.mutable_exponents());
  add_leading(running.standard_errors, progress.mutable_standard_errors());
  job().report(std::move(progress));
}

void SingleRun::checkpoint() {
  if (!workshop().store.durable()) return;
  report();
  const double cpu_before = thread_cpu_seconds();
  try {
    workshop().store.save_checkpoint(job().key(), job().record(), run_->checkpoint());
    unsaved_work_ = Seconds(0);
    job().set_note("");
  } catch (const std::exception& error) {
    job().set_note(fmt::format("running without checkpoints: {}", error.what()));
  }
  last_checkpoint_ = now();
  checkpoint_cost_ = Seconds(thread_cpu_seconds() - cpu_before);
}

}  // namespace lyap::server
