#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>

#include "peers.h"

namespace lyap::bench {
namespace {

namespace odeint = boost::numeric::odeint;

template <class Equations>
Outcome integrate(const Task& task) {
  constexpr std::size_t n = Equations::kSize;
  using State = std::array<double, n + n * n>;
  const auto system = [](const State& y, State& rates, double t) {
    Equations::field(y.data(), t, rates.data());
    Equations::tangents(y.data(), y.data() + n, rates.data() + n);
  };
  State y{};
  for (std::size_t i = 0; i < n; ++i) {
    y[i] = task.start[i];
    y[n + i * n + i] = 1;
  }
  auto stepper =
      odeint::make_controlled(task.tolerance, task.tolerance, odeint::runge_kutta_fehlberg78<State>());
  std::vector<double> log_sums(n);
  const double start = cpu_seconds();
  double step = 1e-3;
  for (double t = 0; t < task.time;) {
    for (const double next = std::min(t + task.problem.interval, task.time); t < next;) {
      step = std::min(step, task.time - t);
      stepper.try_step(system, y, t, step);
    }
    orthonormalise<n>(y.data() + n, 1, log_sums.data());
  }
  return {exponents_from(log_sums, task.time), cpu_seconds() - start};
}

}  // namespace

Outcome run_odeint(const Task& task) {
  return with_equations(task.problem.name,
                        [&]<class Equations>(Equations) { return integrate<Equations>(task); });
}

}  // namespace lyap::bench
