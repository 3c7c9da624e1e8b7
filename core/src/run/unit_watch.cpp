#include "run/unit_watch.h"

namespace lyap {
namespace {

constexpr double kLeastFallOfNorm = 16;
/// One close encounter must not set the units for the whole orbit.
constexpr std::uint32_t kWinsToChange = 4;

}  // namespace

bool UnitWatch::review(const Couplings& here, std::span<const double> units, double slowest_rate) {
  if (wins_ == 0) better_units_ = here.balance({units.begin(), units.end()}, slowest_rate);
  const bool wins =
      here.norm(units, slowest_rate) > kLeastFallOfNorm * here.norm(better_units_, slowest_rate);
  wins_ = wins ? (wins_ + 1) % kWinsToChange : 0;
  return wins && wins_ == 0;
}

}  // namespace lyap
