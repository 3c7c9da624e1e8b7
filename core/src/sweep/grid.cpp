#include "sweep/grid.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "lyap/core/error.h"

namespace lyap {
namespace {

void check_axis(const Axis& axis) {
  const std::string name = axis.name.substr(0, 80);
  if (!(std::fabs(axis.from) < 1e290 && std::fabs(axis.to) < 1e290)) {
    throw InputError(
        fmt::format("{} is varied from {} to {}: both ends must be finite", name, axis.from, axis.to));
  }
  if (axis.points == 0 || (axis.points == 1 && axis.from != axis.to)) {
    throw InputError(fmt::format("{} is varied over {} points: it takes at least 2 to include both ends",
                                 name, axis.points));
  }
  if (axis.logarithmic && !((axis.from > 0 && axis.to > 0) || (axis.from < 0 && axis.to < 0))) {
    throw InputError(fmt::format("{} is varied from {} to {}: a logarithmic axis cannot reach or cross zero",
                                 name, axis.from, axis.to));
  }
}

/// The nearest number of 15 digits, if that differs only by rounding: 0.3, and not 0.30000000000000004.
double tidy_decimal(double value, double spacing) {
  const std::string text = fmt::format("{:.15g}", value);
  double tidy = value;
  std::from_chars(text.data(), text.data() + text.size(), tidy);
  return std::fabs(tidy - value) <= 1e-6 * std::fabs(spacing) ? tidy : value;
}

double axis_value(const Axis& axis, std::uint64_t index) {
  if (index == 0) return axis.from;
  if (index + 1 == axis.points) return axis.to;
  const auto last = static_cast<long double>(axis.points - 1);
  const auto after = static_cast<long double>(index);
  if (axis.logarithmic) {
    const long double ratio = static_cast<long double>(axis.to) / axis.from;
    const auto value = static_cast<double>(axis.from * std::pow(ratio, after / last));
    return tidy_decimal(value, value * static_cast<double>(std::log(ratio) / last));
  }
  const auto value = static_cast<double>((axis.from * (last - after) + axis.to * after) / last);
  const double spacing = (axis.to - axis.from) / static_cast<double>(last);
  const bool is_rounded_zero = std::fabs(value) < 1e-15 * std::fabs(axis.from);
  return is_rounded_zero ? 0 : tidy_decimal(value, spacing);
}

}  // namespace

std::vector<Knob> check_grid(const Grid& grid, const ModelDefinition& model, const Settings& settings,
                             const Limits& limits) {
  if (grid.axes.size() > 2)
    throw InputError(fmt::format("a sweep varies one or two values, not {}", grid.axes.size()));
  std::vector<Knob> knobs;
  double points = 1;
  for (const Axis& axis : grid.axes) {
    check_axis(axis);
    knobs.push_back(find_knob(model, axis.name));
    points *= static_cast<double>(axis.points);
  }
  if (points > static_cast<double>(limits.sweep_points)) {
    throw LimitError(
        fmt::format("the sweep has {:g} points, and the limit is {}", points, limits.sweep_points));
  }
  if (knobs.size() == 2 && knobs[0].is_initial_value == knobs[1].is_initial_value &&
      knobs[0].index == knobs[1].index) {
    throw InputError(fmt::format("{} is varied twice", grid.axes[0].name.substr(0, 80)));
  }
  if (grid.continuation && (knobs.empty() || knobs.back().is_initial_value)) {
    throw InputError(
        "continuation takes each initial state from the point before, so the last axis must vary a "
        "parameter");
  }
  if (!knobs.empty() &&
      (settings.eigenvectors || settings.covariant_vectors || settings.window || settings.orbit)) {
    throw InputError(
        "a sweep's rows hold no vectors, finite-time exponents or orbit: ask a single run for those");
  }
  return knobs;
}

std::vector<double> grid_values(const Grid& grid, std::uint64_t point) {
  std::vector<double> values(grid.axes.size());
  for (std::size_t a = values.size(); a-- > 0; point /= grid.axes[a].points) {
    values[a] = axis_value(grid.axes[a], point % grid.axes[a].points);
  }
  return values;
}

}  // namespace lyap
