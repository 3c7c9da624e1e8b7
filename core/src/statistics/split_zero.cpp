#include "statistics/split_zero.h"

#include <algorithm>
#include <cmath>

namespace lyap::statistics {
namespace {

/// The two halves of a pair may differ in size by this factor.
constexpr double kLargestImbalance = 2;

/// The other half is there, or may be among the exponents that were left out.
bool may_have_partner(const Spectrum& spectrum, const OrbitTraits& traits, double size) {
  const auto reaches = [size](const Exponent& other) { return other.value < -size / kLargestImbalance; };
  const auto mirrors = [&](const Exponent& other) {
    return reaches(other) && other.value > -size * kLargestImbalance;
  };
  return std::ranges::any_of(spectrum.exponents, mirrors) ||
         (spectrum.exponents.size() < traits.dimension && std::ranges::none_of(spectrum.exponents, reaches));
}

}  // namespace

void allow_for_split_zeros(const Record& record, const OrbitTraits& traits, Spectrum& spectrum) {
  // Nineteen regular systems showed up to 0.35 of this, and 0.73 beside a separatrix.
  const double limit = std::sqrt(traits.tangent_error) * record.steps() / record.duration();
  for (const Exponent& exponent : spectrum.exponents) {
    if (exponent.sign == Sign::positive && std::max(exponent.value, exponent.settled) < limit &&
        may_have_partner(spectrum, traits, exponent.value)) {
      spectrum.split = std::max(spectrum.split, exponent.value);
    }
  }
  for (Exponent& exponent : spectrum.exponents) {
    if (spectrum.split > 0 && exponent.resolved && exponent.value <= spectrum.split &&
        exponent.value > -kLargestImbalance * spectrum.split) {
      exponent.sign = Sign::zero;
      exponent.zero_band = std::max(exponent.zero_band, limit);
      exponent.error = std::max(exponent.error, std::abs(exponent.value));
    }
  }
}

}  // namespace lyap::statistics
