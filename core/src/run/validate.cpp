#include "run/validate.h"

#include <fmt/core.h>

#include <cmath>
#include <string_view>

#include "integrator/taylor.h"
#include "lyap/core/error.h"

namespace lyap {
namespace {

constexpr double kTightestTolerance = 1e-16;
constexpr double kLoosestTolerance = 1e-2;
/// Beyond this a double cannot count.
constexpr double kMostIterations = 0x1p52;
constexpr double kMostFixedStops = 1e13;

void require(bool holds, std::string_view name, double value, std::string_view rule) {
  if (!holds) throw InputError(fmt::format("{} is {}: it must be {}", name, value, rule));
}

void require_positive(std::string_view name, std::optional<double> value) {
  if (!value) return;
  require(*value > 0 && std::isfinite(*value), name, *value, "positive and finite");
  require(*value >= 1e-280 && *value <= 1e280, name, *value, "between 1e-280 and 1e280");
}

void validate_ranges(const Settings& settings, std::size_t dimension, const Limits& limits) {
  require_positive("time", settings.time);
  require_positive("precision", settings.precision);
  require_positive("interval", settings.interval);
  require_positive("step", settings.step);
  const double transient = settings.transient.value_or(0);
  require(transient >= 0 && transient <= 1e280, "transient", transient, "finite and not negative");
  if (settings.beta)
    require(*settings.beta >= 0 && std::isfinite(*settings.beta), "beta", *settings.beta,
            "finite and not negative");
  if (const auto tolerance = settings.tolerance) {
    require(*tolerance >= kTightestTolerance && *tolerance <= kLoosestTolerance, "the tolerance", *tolerance,
            fmt::format("between {} and {}", kTightestTolerance, kLoosestTolerance));
  }
  if (const auto count = settings.count) {
    require(*count >= 1 && *count <= dimension, "count", *count,
            fmt::format("between 1 and the model's dimension, {}", dimension));
  }
  if (const auto order = settings.order) {
    require(*order >= kLowestTaylorOrder && *order <= kHighestTaylorOrder, "order", *order,
            fmt::format("between {} and {}", kLowestTaylorOrder, kHighestTaylorOrder));
  }
  if (settings.samples) require(*settings.samples >= 1, "samples", *settings.samples, "at least 1");
  require(settings.trajectories >= 1, "trajectories", settings.trajectories, "at least 1");
  if (settings.trajectories > limits.trajectories) {
    throw LimitError(
        fmt::format("trajectories is {}: the limit is {}", settings.trajectories, limits.trajectories));
  }
  if (!settings.time) return;
  require(*settings.time >= 1e-12 * transient, "time", *settings.time, "at least 1e-12 of the transient");
  const double least = (transient + *settings.time) / kMostFixedStops;
  for (const auto& [name, span] :
       {std::pair{"interval", settings.interval}, std::pair{"step", settings.step}}) {
    if (span)
      require(*span >= least, name, *span, fmt::format("at least {:g} for a run of this length", least));
  }
}

void validate_map(const Settings& settings) {
  if (settings.method != Method::standard) {
    throw InputError(
        fmt::format("the {} method needs a flow, and this model is a map: use the standard method",
                    settings.method == Method::angles ? "angles" : "differential"));
  }
  if (settings.integrator != Integrator::automatic && settings.integrator != Integrator::iteration) {
    throw InputError("this model is a map, which is iterated and takes no integrator: leave it at auto");
  }
  for (const auto& [name, span] :
       {std::pair{"time", settings.time}, std::pair{"transient", settings.transient}}) {
    if (!span) continue;
    require(*span == std::floor(*span) && *span <= kMostIterations, name, *span,
            "a whole number of iterations for a map, at most 2^52");
  }
}

void validate_flow(const Settings& settings, std::size_t dimension) {
  if (settings.integrator == Integrator::iteration)
    throw InputError("this model is a flow, and cannot be iterated");
  if (settings.integrator == Integrator::stiff && settings.method != Method::standard) {
    throw InputError(fmt::format("the stiff integrator works with the standard method, not the {} method",
                                 settings.method == Method::angles ? "angles" : "differential"));
  }
  if (settings.method == Method::angles && settings.angle_form == AngleForm::so3_pair &&
      (dimension != 4 || settings.count.value_or(4) != 4)) {
    throw InputError("the SO(3)×SO(3) form of the angles method needs four variables and all four exponents");
  }
}

}  // namespace

void validate(const Settings& settings, const ModelDefinition& model, const Limits& limits) {
  if (settings.method > Method::angles || settings.integrator > Integrator::iteration ||
      settings.basis > Basis::identity || settings.angle_form > AngleForm::so3_pair) {
    throw InputError("the method, integrator, basis or angle form is not one that this version knows");
  }
  validate_ranges(settings, model.equations.size(), limits);
  if (model.is_map) {
    validate_map(settings);
  } else {
    validate_flow(settings, model.equations.size());
  }
}

}  // namespace lyap
