#include "sweep/batch.h"

#include <algorithm>
#include <utility>

namespace lyap {
namespace {

/// Orbits started in one piece of work, since each may end at once.
constexpr std::uint64_t kStartsPerPiece = 64;

}  // namespace

Batch::Batch(const Plan& plan, std::uint64_t count, std::function<Start(std::uint64_t)> start,
             std::function<void(std::uint64_t, const Orbit&)> finish)
    : plan_(plan), count_(count), start_(std::move(start)), finish_(std::move(finish)) {}

bool Batch::work() {
  if (finished_ == count_) return true;
  if (plan_.lanes() == 0 || !alone_.empty()) {
    work_alone();
    return finished_ == count_;
  }
  if (!machine_) {
    machine_.emplace(plan_.lane_scheme());
    lanes_.resize(plan_.lanes());
  }
  // Every lane is seen once in a window, for its watchdog.
  bool is_busy = false;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) is_busy |= tend(lane);
  const std::uint64_t end = machine_->attempts + Watchdog::kWindow;
  const std::uint64_t last_start = started_ + kStartsPerPiece;
  const auto is_taken = [](const Place& place) { return place.orbit != nullptr; };
  while (is_busy && machine_->attempts < end && started_ < last_start) {
    machine_->run(end - machine_->attempts);
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      if (machine_->needs_attention(lane) && !tend(lane)) is_busy = std::ranges::any_of(lanes_, is_taken);
    }
  }
  return finished_ == count_;
}

bool Batch::tend(std::size_t lane) {
  Place& place = lanes_[lane];
  for (std::uint64_t starts = 0; starts < kStartsPerPiece || place.orbit; ++starts) {
    if (!place.orbit) {
      if (started_ == count_) break;
      auto [plan, values] = start_(started_);
      auto propagator = plan == &plan_ ? lane_propagator(*machine_, lane) : nullptr;
      place = {started_++, std::make_unique<Orbit>(*plan, std::move(values), std::move(propagator))};
    }
    if (place.orbit->is_in_lane() && !place.orbit->is_finished()) place.orbit->work();
    if (place.orbit->is_finished()) {
      retire(place);
    } else if (place.orbit->is_in_lane()) {
      return true;
    } else {
      alone_.push_back(std::exchange(place, {}));
    }
  }
  return false;
}

void Batch::work_alone() {
  if (alone_.empty()) {
    auto [plan, values] = start_(started_);
    alone_.push_back({started_++, std::make_unique<Orbit>(*plan, std::move(values))});
  }
  Place& place = alone_.back();
  if (!place.orbit->is_finished()) place.orbit->work();
  if (place.orbit->is_finished()) {
    retire(place);
    alone_.pop_back();
  }
}

void Batch::retire(Place& place) {
  finish_(place.number, *place.orbit);
  place.orbit.reset();
  ++finished_;
}

double Batch::fraction() const {
  auto done = static_cast<double>(finished_);
  for (const std::vector<Place>* places : {&lanes_, &alone_}) {
    for (const Place& place : *places) done += place.orbit ? place.orbit->progress().fraction : 0;
  }
  return done / static_cast<double>(count_);
}

}  // namespace lyap
