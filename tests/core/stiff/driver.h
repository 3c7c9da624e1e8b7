#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include "analysis/columns.h"
#include "stiff/radau.h"

namespace lyap::test {

using Values = std::vector<double>;
using State = std::span<const double>;

/// A field given by two functions. With no pattern, the Jacobian is dense, row by row.
struct Problem final : StiffField {
  using Function = std::function<Values(double, State)>;

  Problem(Values initial, Function field, Function derivative)
      : start(std::move(initial)), f(std::move(field)), df(std::move(derivative)) {
    for (std::size_t e = 0; e < start.size() * start.size(); ++e) {
      pattern.emplace_back(e / start.size(), e % start.size());
    }
  }

  void rates(double t, State y, std::span<double> dy) override { std::ranges::copy(f(t, y), dy.begin()); }
  void jacobian(double t, State y, std::span<double> values) override {
    std::ranges::copy(df(t, y), values.begin());
  }

  Values start;
  Function f;
  Function df;
  std::vector<std::pair<std::size_t, std::size_t>> pattern;
};

struct Options {
  double tolerance = 1e-9;
  std::size_t columns = SIZE_MAX;
  bool identity_basis = false;
  /// What the stepper is told of the run's length.
  double duration = 0;
  double first_step = 1e-3;
};

/// The standard method around the stepper, with a bound on its attempts.
struct Driver {
  explicit Driver(Problem given, const Options& options = {})
      : problem(std::move(given)),
        state(problem.start),
        growth(std::min(options.columns, state.size())),
        shape{state.size(), growth.size(), problem.pattern, options.tolerance, options.duration},
        stepper(shape),
        tangents(state.size() * growth.size()),
        h(options.first_step) {
    std::mt19937_64 random(1);
    for (std::size_t e = 0; e < tangents.size(); ++e) {
      const double on_diagonal = e / state.size() == e % state.size() ? 1 : 0;
      tangents[e] = options.identity_basis ? on_diagonal : static_cast<double>(random() >> 11U) * 0x1p-52 - 1;
    }
    orthonormalise();
  }

  /// The exponents over the next stretch of time; NaN if the attempts run out.
  Values run(double time) {
    const double end = t + time;
    std::ranges::fill(growth, 0.0);
    volume = 0;
    while (t < end && steps + rejections < 2'000'000) step(end);
    Values exponents = growth;
    for (double& exponent : exponents) exponent = t < end ? NAN : exponent / time;
    return exponents;
  }

  void step(double end) {
    const double length = std::min(h, end - t);
    const RadauStepper::Attempt attempt = stepper.attempt(problem, t, length, state, tangents);
    h = attempt.next_step;
    ++(attempt.accepted ? steps : rejections);
    if (!attempt.accepted) return;
    t = length == end - t ? end : t + length;
    volume += attempt.log_volume;
    unresolved = std::max(unresolved, attempt.unresolved_columns);
    Values logs = orthonormalise();
    for (const UnresolvedColumn& column : stepper.unresolved()) logs[column.column] = column.log_growth;
    add_multiple(growth, 1, logs);
  }

  Values orthonormalise() {
    const auto column = [&](std::size_t j) {
      return std::span(tangents).subspan(j * state.size(), state.size());
    };
    Values logs;
    for (std::size_t j = 0; j < growth.size(); ++j) {
      for (std::size_t i = 0; i < 2 * j; ++i)
        add_multiple(column(j), -dot(column(i % j), column(j)), column(i % j));
      logs.push_back(normalise(column(j)));
    }
    return logs;
  }

  Problem problem;
  Values state;
  Values growth;
  StiffShape shape;
  RadauStepper stepper;
  Values tangents;
  double t = 0;
  double h;
  double volume = 0;
  std::size_t steps = 0;
  std::size_t rejections = 0;
  std::size_t unresolved = 0;
};

}  // namespace lyap::test
