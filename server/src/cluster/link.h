#pragma once

#include <string>

#include "cluster/nats/work_queue.h"
#include "cluster/parcels.h"
#include "support/log.h"

namespace lyap::server::cluster {

inline constexpr Seconds kStatusInterval{0.25};
/// Between tries at a broker that has just failed.
inline constexpr Seconds kPause{0.25};

/// Names the engine and the messages, but not the CPU. A coordinator and its workers must have the same.
const std::string& release();

/// All that one cluster has at the broker.
struct Link {
  explicit Link(const ClusterOptions& options);

  Broker broker;
  WorkQueue orders;
  WorkQueue reports;
  Parcels parcels;
  const std::string status_subject;
  const std::string coordinator_subject;
};

template <typename Proto>
bool parse(std::string_view bytes, Proto& message) {
  return message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

/// Logs a fault that recurs only when it begins, changes or ends.
class Complaint {
 public:
  void raise(const std::string& text) {
    if (text != text_) log::warn("", "waiting for the broker: {}", text);
    text_ = text;
  }
  void withdraw() {
    if (!text_.empty()) log::info("", "the broker answers");
    text_.clear();
  }

 private:
  std::string text_;
};

}  // namespace lyap::server::cluster
