#include "jobs/chunk_plan.h"

#include <iterator>
#include <utility>

namespace lyap::server {

ChunkPlan::ChunkPlan(std::uint64_t chunk_count, std::function<bool(std::uint64_t)> follows_previous)
    : chunk_count_(chunk_count), follows_previous_(std::move(follows_previous)) {}

std::optional<ChunkOrder> ChunkPlan::take() {
  while (cursor_ < chunk_count_ && (follows_previous_(cursor_) || is_done(cursor_))) ++cursor_;
  if (!continued_.empty() && continued_.begin()->first < cursor_) {
    auto next = continued_.extract(continued_.begin());
    return ChunkOrder{next.key(), std::move(next.mapped())};
  }
  if (cursor_ == chunk_count_) return std::nullopt;
  return ChunkOrder{cursor_++, {}};
}

void ChunkPlan::mark_done(std::uint64_t chunk, std::vector<double> carried_state) {
  ++done_count_;
  continued_.erase(chunk);
  const std::uint64_t next = chunk + 1;
  if (next < chunk_count_ && follows_previous_(next) && !is_done(next))
    continued_[next] = std::move(carried_state);

  std::uint64_t end = next;
  if (const auto after = done_.extract(next)) end = after.mapped();
  const auto later = done_.upper_bound(chunk);
  if (later != done_.begin() && std::prev(later)->second == chunk) {
    std::prev(later)->second = end;
  } else {
    done_[chunk] = end;
  }
}

bool ChunkPlan::is_done(std::uint64_t chunk) const {
  const auto later = done_.upper_bound(chunk);
  return later != done_.begin() && chunk < std::prev(later)->second;
}

}  // namespace lyap::server
