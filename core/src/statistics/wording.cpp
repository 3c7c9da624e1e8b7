#include <fmt/format.h>

#include <algorithm>

#include "statistics/verdict.h"

namespace lyap::statistics {
namespace {

std::string describe_chaos(const OrbitTraits& traits, const Spectrum& spectrum) {
  const std::size_t positive = spectrum.count(Sign::positive);
  const bool may_be_more = positive == traits.reported && positive < traits.dimension;
  if (positive > 1) {
    return fmt::format("Hyperchaotic: {}{} exponents are positive.", may_be_more ? "at least " : "",
                       positive);
  }
  if (may_be_more) {
    return "Chaotic: the largest exponent is positive; a second one would tell whether it is hyperchaos.";
  }
  if (spectrum.count(Sign::unknown) + spectrum.count(Sign::faint) > 0 && traits.dimension > 3) {
    return "Chaotic: one exponent is positive, and a longer run might show another.";
  }
  return "Chaotic: one exponent is positive, so nearby orbits separate exponentially.";
}

std::string describe_torus(const OrbitTraits& traits, const Spectrum& spectrum) {
  const std::size_t zeros = spectrum.count(Sign::zero);
  const auto first_zero = std::ranges::find(spectrum.exponents, Sign::zero, &Exponent::sign);
  return fmt::format(
      "Quasiperiodic: no exponent is positive, and {} {} zero to within {:.1g}{}.", zeros,
      zeros == 1 ? "is" : "are", first_zero->zero_band,
      traits.is_map || !traits.is_autonomous ? " (a conserved quantity gives a zero too)" : "");
}

std::string describe_finding(Finding finding, const OrbitTraits& traits, const Spectrum& spectrum) {
  switch (finding) {
    case Finding::stable_point:
      return "A stable fixed point: the orbit comes to rest, and every exponent is negative.";
    case Finding::neutral_point:
      return "A fixed point: the orbit comes to rest, and no exponent is measurably positive.";
    case Finding::unstable_point:
      return "An unstable fixed point, not chaos: an exponent is positive, but the orbit is at rest.";
    case Finding::limit_cycle:
      return traits.is_map
                 ? "Periodic: every exponent is negative, and the orbit keeps moving."
                 : "Periodic: the exponent along the flow is zero, and no other is zero or positive.";
    case Finding::neutral_cycle:
      return "Periodic: the orbit closes, and its zero exponents show that it is one of a family.";
    case Finding::unstable_cycle:
      return "An unstable cycle, not chaos: an exponent is positive, but the orbit repeats itself.";
    case Finding::locked_to_forcing:
      return "Periodic: every exponent is negative, so the orbit is locked to the periodic forcing.";
    case Finding::forced_torus:
      return "Quasiperiodic: every exponent is negative, and the forcing has frequencies with no common "
             "period.";
    case Finding::irregular_forcing:
      return "Not chaotic: no exponent is positive. The forcing is not periodic, so no regime applies.";
    case Finding::torus: return describe_torus(traits, spectrum);
    case Finding::chaos:
    case Finding::hyperchaos: return describe_chaos(traits, spectrum);
    case Finding::too_short: return "Undecided: the run is too short to tell the exponents from zero.";
    case Finding::still_settling:
      return "Undecided: no exponent is positive, but the motion is still changing.";
    case Finding::chaos_ended:
      return "Undecided: the orbit was chaotic, but ceased to be just before the end.";
    case Finding::escaping: return "Undecided: the orbit speeds up exponentially, which is not chaos.";
    case Finding::landed_on_unstable_point:
      return "Undecided: the orbit landed exactly on an unstable fixed point, perhaps by rounding.";
    case Finding::zero_missing: return "Undecided: the zero exponent that this flow must have is missing.";
    case Finding::split_zero:
      return "Undecided: the largest exponent is so small that the integrator's error could have made it.";
    case Finding::too_few_exponents:
      return "Not chaotic: the largest exponent is zero; a second one would tell a cycle from a torus.";
    case Finding::forcing_not_covered: return "Undecided: the run is shorter than a period of the forcing.";
    case Finding::nothing_resolved: return "Undecided: the integrator did not resolve the largest exponent.";
  }
  return {};
}

}  // namespace

std::string describe(const Verdict& verdict, const OrbitTraits& traits, const Spectrum& spectrum) {
  return describe_finding(verdict.finding, traits, spectrum) +
         (verdict.winds ? " A variable that grows steadily is taken for an angle." : "");
}

}  // namespace lyap::statistics
