#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "lyap/core/error.h"
#include "lyap/core/run.h"

namespace lyap::test {

inline Result run(std::string_view text, const Settings& settings) {
  return compute_spectrum(Model::parse(text), settings);
}

inline double sum_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

inline testing::AssertionResult are_near(const std::vector<double>& found, const std::vector<double>& right,
                                         double bound) {
  const auto is_near = [&](double a, double b) { return a == b || std::fabs(a - b) <= bound; };
  if (std::ranges::equal(found, right, is_near)) return testing::AssertionSuccess();
  testing::AssertionResult failure = testing::AssertionFailure() << "found";
  for (const double value : found) failure << " " << value;
  failure << ", not within " << bound << " of";
  for (const double value : right) failure << " " << value;
  return failure;
}

inline bool warns(const Result& result, std::string_view code) {
  return std::ranges::any_of(result.warnings, [&](const Warning& warning) { return warning.code == code; });
}

inline std::string name_of(Method method, Integrator integrator) {
  const std::vector<std::string> methods{"standard", "differential", "angles"};
  const std::vector<std::string> integrators{"auto", "taylor", "rk", "symplectic", "stiff", "iteration"};
  return methods.at(static_cast<std::size_t>(method)) + "_" +
         integrators.at(static_cast<std::size_t>(integrator));
}

class EachMethodAndIntegrator : public testing::TestWithParam<std::tuple<Method, Integrator>> {
 protected:
  static Settings from_identity(double time) {
    return {.method = std::get<0>(GetParam()),
            .integrator = std::get<1>(GetParam()),
            .time = time,
            .basis = Basis::identity};
  }
};

/// The message of the InputError that `action` throws.
template <class Action>
std::string refusal_of(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(nothing was refused)";
}

}  // namespace lyap::test
