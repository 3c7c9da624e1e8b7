#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "lyap/core/run.h"
#include "sweep_rows.h"

namespace lyap::testing {

using Vector = std::vector<double>;

inline double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

inline double length(const Vector& vector) {
  return std::sqrt(dot(vector, vector));
}

/// a + factor × b.
inline Vector plus(Vector a, double factor, const Vector& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b.at(i);
  return a;
}

/// The sine of the angle between two lines.
inline double misalignment(const Vector& a, const Vector& b) {
  return length(plus(a, -dot(a, b) / dot(b, b), b)) / length(a);
}

inline std::string warning_codes(const Result& result) {
  std::string codes;
  for (const Warning& warning : result.warnings) codes += warning.code + " ";
  return codes;
}

inline bool warns(const Result& result, std::string_view code) {
  return std::ranges::count(result.warnings, code, &Warning::code) > 0;
}

inline Result run(const Model& model, const Settings& settings) {
  Result result = compute_spectrum(model, settings);
  EXPECT_EQ(result.status, Status::ok) << result.failure;
  return result;
}

inline Result run(std::string_view text, const Settings& settings) {
  return run(Model::parse(text), settings);
}

class EachMethod : public ::testing::TestWithParam<Method> {};

inline auto all_methods() {
  return ::testing::Values(Method::standard, Method::differential, Method::angles);
}

inline std::string method_name(const ::testing::TestParamInfo<Method>& info) {
  return std::array{"standard", "differential", "angles"}.at(static_cast<std::size_t>(info.param));
}

inline Vector lorenz_field(const Vector& u) {
  return {10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 * u[2] / 3};
}

inline Vector lorenz_jacobian_times(const Vector& u, const Vector& v) {
  return {10 * (v[1] - v[0]), (28 - u[2]) * v[0] - v[1] - u[0] * v[2],
          u[1] * v[0] + u[0] * v[1] - 8 * v[2] / 3};
}

/// The tangent map of the Lorenz flow, by the classical Runge–Kutta method. It shares nothing with the
/// engine.
inline Vector lorenz_carry(const Vector& state, const Vector& tangent, double time) {
  const auto rates = [](const Vector& both) {
    Vector values = lorenz_field(both);
    for (const double value : lorenz_jacobian_times(both, {both[3], both[4], both[5]}))
      values.push_back(value);
    return values;
  };
  Vector both = state;
  for (const double value : tangent) both.push_back(value);
  const int steps = static_cast<int>(std::ceil(time / 2e-4));
  const double h = time / steps;
  for (int step = 0; step < steps; ++step) {
    const Vector k1 = rates(both);
    const Vector k2 = rates(plus(both, h / 2, k1));
    const Vector k3 = rates(plus(both, h / 2, k2));
    const Vector k4 = rates(plus(both, h, k3));
    both = plus(plus(both, h / 6, plus(k1, 1, k4)), h / 3, plus(k2, 1, k3));
  }
  return {both[3], both[4], both[5]};
}

inline Vector henon_jacobian_times(const Vector& u, const Vector& v) {
  return {-2.8 * u[0] * v[0] + v[1], 0.3 * v[0]};
}

inline Vector henon_carry(Vector state, Vector tangent, double iterations) {
  for (int i = 0; i < static_cast<int>(iterations); ++i) {
    tangent = henon_jacobian_times(state, tangent);
    state = {1 - 1.4 * state[0] * state[0] + state[1], 0.3 * state[0]};
  }
  return tangent;
}

}  // namespace lyap::testing
