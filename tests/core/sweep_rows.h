#pragma once

#include <chrono>
#include <vector>

#include "lyap/core/sweep.h"

namespace lyap {

inline std::vector<SweepRow> rows_of(const Sweep& sweep) {
  std::vector<SweepRow> rows;
  for (std::uint64_t chunk = 0; chunk < sweep.chunk_count(); ++chunk) {
    ChunkRun part = sweep.start(chunk);
    while (!part.advance(std::chrono::seconds(1))) {
    }
    rows.insert(rows.end(), part.result().rows.begin(), part.result().rows.end());
  }
  return rows;
}

}  // namespace lyap
