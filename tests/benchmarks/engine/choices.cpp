#include <fmt/core.h>

#include <filesystem>
#include <fstream>
#include <limits>
#include <sstream>
#include <tuple>

#include "lyap/core/run.h"
#include "sections.h"

namespace lyap::bench {
namespace {

constexpr double kAllowedSlowdown = 1.5;
constexpr double kStepsToTime = 3e4;

/// The time that takes about `kStepsToTime` Runge–Kutta steps.
double time_to_measure(const Model& model) {
  for (double time = 1e-3;; time *= 10) {
    const auto steps = static_cast<double>(
        compute_spectrum(model, {.integrator = Integrator::runge_kutta, .time = time}).effort.steps);
    if (steps > kStepsToTime / 30 || time > 1e9) return time * kStepsToTime / steps;
  }
}

/// The first runs let the kernels compile.
double seconds_for(const Model& model, const Settings& settings) {
  try {
    return best_of(4, [&] { return run_lyap(model, settings); }).seconds;
  } catch (const std::runtime_error&) {
    return std::numeric_limits<double>::infinity();
  }
}

/// Returns whether `auto` was within the allowed slowdown of the best forced choice.
bool judge(const std::string& name, const Model& model) {
  const double time = time_to_measure(model);
  // The choice for a run so long that compiling, which these times leave out, counts for nothing.
  const Settings chosen = with_same_steps(model, {.time = 1e4 * time}, time);
  const double automatic = seconds_for(model, chosen);
  double best = seconds_for(model, {.integrator = Integrator::runge_kutta, .time = time});
  fmt::print("{:28}{:>7}{:8.2f}{:8.2f}", name, chosen.order ? fmt::format("T{}", *chosen.order) : "rk",
             1e3 * automatic, 1e3 * best);
  for (const std::uint32_t order : {10, 14, 18, 22}) {
    const double taylor =
        seconds_for(model, {.integrator = Integrator::taylor, .time = time, .order = order});
    fmt::print("{:8.2f}", 1e3 * taylor);
    best = std::min(best, taylor);
  }
  fmt::print("{:7.2f}x\n", automatic / best);
  return automatic <= kAllowedSlowdown * best;
}

}  // namespace

void judge_choices(std::span<const std::string> files) {
  std::vector<std::pair<std::string, Model>> models;
  for (const std::string& file : files) {
    std::ostringstream text;
    text << std::ifstream(file).rdbuf();
    models.emplace_back(std::filesystem::path(file).stem(), Model::parse(text.str()));
  }
  for (const BuiltinSystem& system : builtin_systems()) {
    const Model model = Model::builtin(system.name);
    const ModelSummary summary = model.summary();
    if (files.empty() && !summary.is_map && summary.variables.size() <= 10)
      models.emplace_back(system.name, model);
  }
  fmt::print("The automatic integrator against forced ones, in milliseconds. Tn is Taylor's of order n.\n");
  fmt::print("{:28}{:>7}{:>8}{:>8}{:>8}{:>8}{:>8}{:>8}{:>8}\n", "system", "choice", "auto", "rk", "T10",
             "T14", "T18", "T22", "ratio");
  std::size_t good = 0;
  for (const auto& [name, model] : models) good += judge(name, model) ? 1 : 0;
  fmt::print("Within {}x of the best on {} of {} systems.\n", kAllowedSlowdown, good, models.size());
}

void compare_methods() {
  fmt::print("The three methods: CPU seconds, and the cost relative to the standard method.\n");
  fmt::print("{:20}{:>11}{:>10}{:>14}{:>8}\n", "system", "integrator", "standard", "differential", "angles");
  const std::vector<std::tuple<const char*, Model, double>> runs{
      {"van-der-pol", Model::builtin("van-der-pol"), 1e4},
      {"lorenz", Model::builtin("lorenz"), 1e4},
      {"anisotropic-kepler", Model::builtin("anisotropic-kepler"), 1e4},
      {"rossler-hyperchaos", Model::builtin("rossler-hyperchaos"), 1e4},
      {"quartic, alpha=6", Model::builtin("quartic", {{{"alpha", 6}}}), 1e4},
      {"quartic, alpha=8", Model::builtin("quartic"), 1e4},
      {"quartic, (7,7,5,4)", Model::builtin("quartic", {.initial_state = {7, 7, 5, 4}}), 1e3}};
  for (const auto& [integrator, label] : {std::pair{Integrator::runge_kutta, "rk"},
                                          {Integrator::symplectic, "symplectic"},
                                          {Integrator::taylor, "taylor"}}) {
    for (const auto& [name, model, time] : runs) {
      if (integrator == Integrator::symplectic && !std::string_view(name).starts_with("quartic")) continue;
      Settings settings{.integrator = integrator, .time = time};
      const double standard = seconds_for(model, settings);
      settings.method = Method::differential;
      const double differential = seconds_for(model, settings);
      settings.method = Method::angles;
      fmt::print("{:20}{:>11}{:10.3f}{:13.1f}x{:7.1f}x\n", name, label, standard, differential / standard,
                 seconds_for(model, settings) / standard);
    }
  }
}

}  // namespace lyap::bench
