#include "cluster/link.h"

#include "lyap/core/engine.h"

namespace lyap::server::cluster {

const std::string& release() {
  static const std::string name = [] {
    const std::string engine = engine_fingerprint();
    // Raise the number when the meaning of a message changes.
    return fmt::format("{} (cluster protocol 1)", engine.substr(0, engine.rfind('-')));
  }();
  return name;
}

Link::Link(const ClusterOptions& options)
    : broker(options),
      orders(broker, options.name, "orders"),
      reports(broker, options.name, "reports"),
      parcels(broker, options.name),
      status_subject("lyap." + options.name + ".status"),
      coordinator_subject("lyap." + options.name + ".coordinator") {}

}  // namespace lyap::server::cluster
