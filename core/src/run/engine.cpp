#include "lyap/core/engine.h"

#include <fmt/core.h>

#include "kernel/host.h"

namespace lyap {
namespace {

/// Raise it with any change to the arithmetic of a run or to a checkpoint's layout.
constexpr int kArithmeticRevision = 3;

}  // namespace

std::string_view version() {
  return LYAP_VERSION;
}

std::string engine_fingerprint() {
  return fmt::format("lyap-{}-r{}-{}", version(), kArithmeticRevision, host_arithmetic());
}

}  // namespace lyap
