#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <vector>

namespace lyap::server {

struct ChunkOrder {
  std::uint64_t number = 0;
  /// With continuation: the state that the chunk before ended in.
  std::vector<double> carried_state;
};

/// Which chunks of a job are done, and which can be computed next. Its size follows the number of chunks in
/// hand, not the number in the job.
class ChunkPlan {
 public:
  ChunkPlan(std::uint64_t chunk_count, std::function<bool(std::uint64_t)> follows_previous);

  /// The lowest chunk that is not done, has not been taken, and waits for no other.
  std::optional<ChunkOrder> take();
  /// Chunks may end in any order, and without having been taken. Each ends once.
  void mark_done(std::uint64_t chunk, std::vector<double> carried_state);

  [[nodiscard]] bool is_done(std::uint64_t chunk) const;
  [[nodiscard]] bool all_done() const { return done_count_ == chunk_count_; }

 private:
  std::uint64_t chunk_count_;
  std::function<bool(std::uint64_t)> follows_previous_;
  /// Every chunk below this that follows no other is taken or done.
  std::uint64_t cursor_ = 0;
  /// Chunks whose predecessor has ended, with what it left them.
  std::map<std::uint64_t, std::vector<double>> continued_;
  /// Runs of chunks that are done: from the first to one past the last.
  std::map<std::uint64_t, std::uint64_t> done_;
  std::uint64_t done_count_ = 0;
};

}  // namespace lyap::server
