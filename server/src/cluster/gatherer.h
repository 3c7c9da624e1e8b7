#pragma once

#include <optional>

#include "cluster/ledger.h"
#include "cluster/link.h"

namespace lyap::server::cluster {

/// Moves the workers' reports into the store. For one thread.
class Gatherer {
 public:
  Gatherer(Link& link, Ledger& ledger);

  /// Waits a moment for a report, and takes it in. Throws BrokerError.
  void gather();

 private:
  /// Returns false if the report is to come again later.
  bool take_in(const wire::Report& report);
  std::optional<records::Chunk> read(const wire::Report& report, const Sweep& sweep) const;

  Link& link_;
  Ledger& ledger_;
  Puller reports_;
};

}  // namespace lyap::server::cluster
