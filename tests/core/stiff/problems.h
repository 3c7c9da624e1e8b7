#pragma once

#include <cmath>

#include "stiff/driver.h"

namespace lyap::test {

/// y′ = A y, with A given row by row.
inline Problem linear(const Values& matrix, Values start) {
  return {std::move(start),
          [=](double, State y) {
            Values dy;
            for (std::size_t i = 0; i < y.size(); ++i)
              dy.push_back(dot(y, State(matrix).subspan(i * y.size())));
            return dy;
          },
          [=](double, State) { return matrix; }};
}

inline Problem van_der_pol(double mu) {
  return {{2, 0},
          [=](double, State y) { return Values{y[1], mu * (1 - y[0] * y[0]) * y[1] - y[0]}; },
          [=](double, State y) { return Values{0, 1, -2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] * y[0])}; }};
}

inline Problem robertson() {
  return {{1, 0, 0},
          [](double, State y) {
            const double back = 1e4 * y[1] * y[2] - 0.04 * y[0];
            return Values{back, -back - 3e7 * y[1] * y[1], 3e7 * y[1] * y[1]};
          },
          [](double, State y) {
            return Values{-0.04,       1e4 * y[2], 1e4 * y[1], 0.04, -1e4 * y[2] - 6e7 * y[1],
                          -1e4 * y[1], 0,          6e7 * y[1], 0};
          }};
}

inline Problem oregonator() {
  constexpr double s = 77.27;
  constexpr double q = 8.375e-6;
  constexpr double w = 0.161;
  return {
      {1, 2, 3},
      [](double, State y) {
        return Values{s * (y[1] + y[0] * (1 - q * y[0] - y[1])), (y[2] - (1 + y[0]) * y[1]) / s,
                      w * (y[0] - y[2])};
      },
      [](double, State y) {
        return Values{
            s * (1 - 2 * q * y[0] - y[1]), s * (1 - y[0]), 0, -y[1] / s, -(1 + y[0]) / s, 1 / s, w, 0, -w};
      }};
}

/// Lorenz's system with x seen by y only through a variable that follows it at the given rate.
inline Problem slaved_lorenz(double rate) {
  return {{0, 1, 0, 0},
          [=](double, State y) {
            return Values{10 * (y[1] - y[0]), y[3] * (28 - y[2]) - y[1], y[0] * y[1] - 8 * y[2] / 3,
                          rate * (y[0] - y[3])};
          },
          [=](double, State y) {
            return Values{-10, 10, 0, 0, 0, -1, -y[3], 28 - y[2], y[1], y[0], -8.0 / 3, 0, rate, 0, 0, -rate};
          }};
}

/// The same problem with variable i multiplied by `units[i]`, and time divided by `speed`.
inline Problem rescaled(const Problem& problem, const Values& units, double speed) {
  const auto original = [=](State y) {
    Values x;
    for (std::size_t i = 0; i < y.size(); ++i) x.push_back(y[i] / units[i]);
    return x;
  };
  Problem scaled = problem;
  for (std::size_t i = 0; i < units.size(); ++i) scaled.start[i] *= units[i];
  scaled.f = [=](double t, State y) {
    Values dy = problem.f(t * speed, original(y));
    for (std::size_t i = 0; i < dy.size(); ++i) dy[i] *= speed * units[i];
    return dy;
  };
  scaled.df = [=](double t, State y) {
    Values entries = problem.df(t * speed, original(y));
    for (std::size_t e = 0; e < entries.size(); ++e) {
      entries[e] *= speed * units[problem.pattern[e].first] / units[problem.pattern[e].second];
    }
    return entries;
  };
  return scaled;
}

/// The heat equation on a line of cells between cold ends, with all the heat in the first.
inline Problem diffusion(std::size_t cells, double rate) {
  Problem problem({}, {}, {});
  problem.start.resize(cells);
  problem.start[0] = 1;
  Values entries;
  for (std::size_t i = 0; i < cells; ++i) {
    for (std::size_t j = std::max<std::size_t>(i, 1) - 1; j < std::min(i + 2, cells); ++j) {
      problem.pattern.emplace_back(i, j);
      entries.push_back(i == j ? -2 * rate : rate);
    }
  }
  problem.f = [entries, pattern = problem.pattern](double, State y) {
    Values dy(y.size());
    for (std::size_t e = 0; e < entries.size(); ++e)
      dy[pattern[e].first] += entries[e] * y[pattern[e].second];
    return dy;
  };
  problem.df = [=](double, State) { return entries; };
  return problem;
}

}  // namespace lyap::test
