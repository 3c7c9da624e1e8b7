#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>

#include "cluster/chunk_id.h"
#include "cluster/nats/stream.h"

namespace lyap::server::cluster {

/// Carries bytes of any size past the broker's payload limit, in parts. Calls throw BrokerError.
class Parcels {
 public:
  /// Whom a parcel serves: a whole job, or one of its chunks.
  struct Owner {
    std::string job;
    std::optional<std::uint64_t> chunk;
  };

  Parcels(const Broker& broker, const std::string& cluster);

  /// Up to `most_inline` bytes stay in the parcel, if a message can hold two such parcels.
  [[nodiscard]] wire::Parcel pack(const Owner& owner, std::string bytes,
                                  std::size_t most_inline = SIZE_MAX) const;
  /// Returns nothing if a part is lost or damaged.
  [[nodiscard]] std::optional<std::string> unpack(const wire::Parcel& parcel) const;
  void remove_unless(const std::function<bool(const Owner&)>& is_needed) const;

  [[nodiscard]] const Stream& stream() const { return stream_; }

 private:
  Stream stream_;
};

}  // namespace lyap::server::cluster
