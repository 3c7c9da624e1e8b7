#include "cluster/sweep_cache.h"

#include <algorithm>

#include "convert/spec.h"

namespace lyap::server::cluster {
namespace {

constexpr std::size_t kJobsKept = 16;

Sweep read_task(const std::string& bytes) {
  wire::Task task;
  v1::JobSpec spec;
  if (!task.ParseFromString(bytes) || !spec.ParseFromString(task.spec()))
    throw std::runtime_error("the job's description cannot be read");
  const Limits limits{.model_bytes = task.model_bytes(),
                      .dimension = task.dimension(),
                      .compiled_operations = task.compiled_operations(),
                      .memory_bytes = task.memory_bytes(),
                      .sweep_points = task.sweep_points()};
  const Problem problem = read_problem(spec, limits);
  return {problem.model, problem.settings, problem.grid, limits};
}

}  // namespace

std::optional<Sweep> SweepCache::get(const wire::Order& order) {
  const std::shared_ptr<Entry> entry = entry_for(order.chunk().job());
  const std::lock_guard lock(entry->mutex);
  if (!entry->sweep) {
    if (const std::optional<std::string> task = parcels_.unpack(order.task()))
      entry->sweep = read_task(*task);
  }
  return entry->sweep;
}

void SweepCache::clear() {
  const std::lock_guard lock(mutex_);
  entries_.clear();
}

std::shared_ptr<SweepCache::Entry> SweepCache::entry_for(const std::string& job) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find(entries_, job, &Entry::job);
  if (found != entries_.end()) {
    entries_.splice(entries_.begin(), entries_, found);
  } else {
    entries_.emplace_front(std::make_shared<Entry>())->job = job;
    if (entries_.size() > kJobsKept) entries_.pop_back();
  }
  return entries_.front();
}

}  // namespace lyap::server::cluster
