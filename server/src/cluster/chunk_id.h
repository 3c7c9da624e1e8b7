#pragma once

#include <compare>
#include <cstdint>
#include <string>

#include "cluster/wire.pb.h"

namespace lyap::server::cluster {

struct ChunkId {
  std::string job;
  std::uint64_t number = 0;

  static ChunkId of(const wire::ChunkName& name) { return {name.job(), name.number()}; }

  [[nodiscard]] wire::ChunkName name() const {
    wire::ChunkName name;
    name.set_job(job);
    name.set_number(number);
    return name;
  }
  /// Of its order and its report in their queues, and the start of those of its parcels.
  [[nodiscard]] std::string key() const { return job + "." + std::to_string(number); }

  std::strong_ordering operator<=>(const ChunkId&) const = default;
};

}  // namespace lyap::server::cluster
