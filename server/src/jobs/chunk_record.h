#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "lyap/core/sweep.h"
#include "store/records.pb.h"

namespace lyap::server {

/// A computed chunk, as it is stored and sent.
records::Chunk encode_chunk(const Sweep& sweep, std::uint64_t number, const ChunkResult& result);
/// A chunk that could not be computed. Its rows say so.
records::Chunk failed_chunk(const Sweep& sweep, std::uint64_t number, const std::string& cause);
ChunkResult decode_chunk(const records::Chunk& chunk);
/// Throws StoreError.
v1::RowBatch rows_of(const records::Chunk& chunk);

/// True when the sweep has a chunk with this number and these points.
bool fits(const Sweep& sweep, const records::Chunk& chunk);

/// Counts the points of each status, regime and warning.
class Tally {
 public:
  void add(const SweepRow& row);
  void add(const v1::SweepSummary& other);
  /// Without a layout.
  [[nodiscard]] v1::SweepSummary summary() const;

 private:
  std::map<v1::OrbitStatus, std::uint64_t> statuses_;
  std::map<v1::Regime, std::uint64_t> regimes_;
  std::map<std::string, std::uint64_t> warnings_;
};

/// What the chunks of a job add up to, in whatever order they come.
class ChunkTotals {
 public:
  void add(const records::Chunk& chunk);

  [[nodiscard]] std::uint64_t points() const { return points_; }
  [[nodiscard]] std::uint64_t failed_points() const { return failed_points_; }
  /// True when not all were computed by the same version on the same kind of CPU.
  [[nodiscard]] bool mixes_engines() const { return mixes_engines_; }
  [[nodiscard]] v1::SweepSummary summary() const { return tally_.summary(); }
  /// Sets the effort, the timing and the failed chunks.
  void write(v1::Result& result) const;

 private:
  std::uint64_t points_ = 0;
  std::uint64_t failed_points_ = 0;
  Tally tally_;
  v1::Effort effort_;
  v1::Timing timing_;
  std::map<std::uint64_t, v1::FailedChunk> failures_;
  std::string engine_;
  bool mixes_engines_ = false;
};

}  // namespace lyap::server
