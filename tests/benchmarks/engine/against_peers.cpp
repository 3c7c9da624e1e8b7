#include <fmt/core.h>

#include <numeric>

#include "peers.h"
#include "sections.h"

namespace lyap::bench {
namespace {

constexpr int kRepeats = 3;
/// Short enough that chaos has not yet magnified the errors beyond comparing.
constexpr double kSharpTime = 10;
constexpr double kEqualAccuracy = 1e-7;

double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) largest = std::max(largest, std::fabs(a[i] - b[i]));
  return largest;
}

/// By the baseline, near the limit of double precision.
std::vector<double> reference_for(const Problem& problem) {
  Task task = task_for(problem, kSharpTime);
  task.tolerance = 1e-15;
  task.problem.interval = 0.01;
  return run_odeint(task).exponents;
}

Settings from_identity(double time) {
  return {.time = time, .basis = Basis::identity};
}

/// At the looser of two tolerances if that is accurate enough.
std::optional<std::pair<Outcome, double>> best_heyoka(const Problem& problem, double time, bool is_batch) {
  Task task = task_for(problem, kSharpTime);
  double error = 0;
  for (const double tolerance : {1e-8, 1e-9}) {
    task.tolerance = tolerance;
    const std::optional<Outcome> sharp = run_heyoka(task, false);
    if (!sharp) return {};
    error = largest_difference(sharp->exponents, reference_for(problem));
    if (error <= kEqualAccuracy) break;
  }
  task.time = time;
  return std::pair{best_of(2, [&] { return *run_heyoka(task, is_batch); }), error};
}

}  // namespace

void compare_peers() {
  fmt::print("One orbit, full spectrum, one thread, default settings. Error: of the exponents at t = 10.\n");
  fmt::print("{:20}{:>7} |{:>8}{:>9}{:>9} |{:>8}{:>9}{:>7} |{:>8}{:>9}{:>7}\n", "system", "time", "lyap s",
             "compile", "error", "Odeint", "error", "ratio", "heyoka", "error", "ratio");
  std::string sums;
  for (const Problem& problem : kProblems) {
    const Model model = Model::builtin(problem.builtin);
    const std::vector<double> reference = reference_for(problem);
    const Outcome ours = best_of(kRepeats, [&] { return run_lyap(model, from_identity(problem.time)); });
    const Outcome baseline = best_of(kRepeats, [&] { return run_odeint(task_for(problem, problem.time)); });
    const Outcome sharp = run_lyap(model, with_same_steps(model, from_identity(problem.time), kSharpTime));
    fmt::print("{:20}{:7.0e} |{:8.3f}{:9.3f}{:9.1e} |{:8.3f}{:9.1e}{:6.1f}x |", problem.builtin, problem.time,
               ours.seconds, ours.compile_seconds, largest_difference(sharp.exponents, reference),
               baseline.seconds,
               largest_difference(run_odeint(task_for(problem, kSharpTime)).exponents, reference),
               baseline.seconds / ours.seconds);
    if (const auto heyoka = best_heyoka(problem, problem.time, false)) {
      fmt::print("{:8.3f}{:9.1e}{:6.1f}x", heyoka->first.seconds, heyoka->second,
                 heyoka->first.seconds / ours.seconds);
    }
    fmt::print("\n");
    if (problem.name != Name::lorenz) continue;
    const auto excess = [](const Outcome& outcome) {
      return std::accumulate(outcome.exponents.begin(), outcome.exponents.end(), 41.0 / 3);
    };
    const Model typed =
        Model::parse("par s=10, r=28, b=8/3\ninit y=1\nx'=s*(y-x)\ny'=x*(r-z)-y\nz'=x*y-b*z\n");
    sums = fmt::format(
        "Lorenz's sum is off -41/3 by {:.1e} (Odeint: {:.1e}). Typed by a user, it takes {:.3f} s.\n",
        excess(ours), excess(baseline),
        best_of(kRepeats, [&] { return run_lyap(typed, from_identity(problem.time)); }).seconds);
  }
  fmt::print("{}", sums);
}

void compare_sweeps() {
  struct Case {
    const char* builtin;
    Axis axis;
    double time;
  };
  const std::array<Case, 3> cases{{{"lorenz", {"rho", 27.5, 28.5, 128}, 1e4},
                                   {"pendulum", {"drive", 1.45, 1.55, 128}, 1e4},
                                   {"hodgkin-huxley", {"I", 9, 11, 128}, 1e3}}};
  fmt::print(
      "Sweeps of 128 points: milliseconds for a point, and the gain over a single run and from a second "
      "thread.\n");
  fmt::print("{:20}{:>7}{:>9}{:>9}{:>7}{:>13}\n", "system", "time", "point", "single", "gain", "two threads");
  double lorenz_point = 0;
  for (const auto& [builtin, axis, time] : cases) {
    const Model model = Model::builtin(builtin);
    const Settings settings{.time = time};
    const Grid grid{{axis}};
    const double one = best_of(kRepeats, [&] { return run_sweep(model, settings, grid); }).seconds;
    const double two = best_of(kRepeats, [&] { return run_sweep(model, settings, grid, 2); }).seconds;
    const double single = best_of(2 * kRepeats, [&] { return run_lyap(model, settings); }).seconds;
    fmt::print("{:20}{:7.0e}{:9.2f}{:9.2f}{:6.1f}x{:12.2f}x\n", builtin, time, 1e3 * one, 1e3 * single,
               single / one, one / two);
    if (lorenz_point == 0) lorenz_point = one;
  }
  const Task task = task_for(kProblems[0], cases[0].time);
  fmt::print("A Lorenz point against Odeint: {:.1f}x\n",
             best_of(kRepeats, [&] { return run_odeint(task); }).seconds / lorenz_point);
  if (const auto heyoka = best_heyoka(task.problem, task.time, true)) {
    fmt::print("A Lorenz point against heyoka's batch mode: {:.1f}x\n", heyoka->first.seconds / lorenz_point);
  }
}

void work_precision() {
  const Problem& problem = kProblems[0];
  const Model model = Model::builtin(problem.builtin);
  const std::vector<double> reference = reference_for(problem);
  fmt::print(
      "# Lorenz: the error of the exponents at t = 10, and the CPU seconds to reach t = "
      "1e4\ncode,tolerance,error,seconds\n");
  const auto trace = [&](const char* code, const std::function<std::optional<Outcome>(double, double)>& run) {
    for (int digits = 5; digits <= 13; ++digits) {
      const double tolerance = std::pow(10, -digits);
      const std::optional<Outcome> sharp = run(kSharpTime, tolerance);
      if (!sharp) return;
      fmt::print("{},{:.0e},{:.2e},{:.4f}\n", code, tolerance,
                 largest_difference(sharp->exponents, reference),
                 best_of(kRepeats, [&] { return *run(1e4, tolerance); }).seconds);
    }
  };
  for (const Integrator integrator : {Integrator::taylor, Integrator::runge_kutta}) {
    trace(integrator == Integrator::taylor ? "taylor" : "rk", [&](double time, double tolerance) {
      const Settings settings{
          .integrator = integrator, .time = problem.time, .tolerance = tolerance, .basis = Basis::identity};
      return run_lyap(model, with_same_steps(model, settings, time));
    });
  }
  const std::vector<double> start = task_for(problem, 0).start;
  trace("odeint",
        [&](double time, double tolerance) { return run_odeint({problem, start, time, tolerance}); });
  trace("heyoka",
        [&](double time, double tolerance) { return run_heyoka({problem, start, time, tolerance}, false); });
}

}  // namespace lyap::bench
