#include "stiff/radau.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cereal/archives/binary.hpp>
#include <cmath>
#include <numbers>
#include <sstream>

#include "stiff/driver.h"
#include "stiff/problems.h"

namespace lyap::test {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

// Values that have no closed form come from SciPy's LSODA at a tolerance of 1e-13.
constexpr double kVanDerPolPeriod = 1614.4011258;
constexpr double kVanDerPolDivergence = -1788.26276;

void expect_close(const Values& found, const Values& right, double relative) {
  ASSERT_EQ(found.size(), right.size());
  for (std::size_t i = 0; i < right.size(); ++i) {
    EXPECT_NEAR(found[i], right[i], relative * std::abs(right[i])) << "at " << i;
  }
}

/// y′ = −y², which is 1 / (1 + t) from 1.
Problem second_order_decay() {
  return {{1},
          [](double, State y) { return Values{-y[0] * y[0]}; },
          [](double, State y) { return Values{-2 * y[0]}; }};
}

TEST(Radau, HasOrderFiveInStateAndTangent) {
  // y′ = y cos t, so both are exp(sin t).
  const auto errors = [](int steps) {
    Driver run({{1},
                [](double t, State y) { return Values{y[0] * std::cos(t)}; },
                [](double t, State) { return Values{std::cos(t)}; }},
               {.tolerance = 1e-4});
    for (int s = 1; s <= steps; ++s) {
      run.h = 1;
      run.step(1.0 * s / steps);
    }
    EXPECT_EQ(run.rejections, 0);
    return Values{std::log(run.state[0]) - std::sin(1.0), run.growth[0] - std::sin(1.0)};
  };
  const Values coarse = errors(10);
  const Values fine = errors(20);
  EXPECT_NEAR(std::log2(coarse[0] / fine[0]), 5, 0.2);
  EXPECT_NEAR(std::log2(coarse[1] / fine[1]), 5, 0.2);
}

TEST(Radau, ErrorFollowsTheTolerance) {
  for (const double tolerance : {1e-4, 1e-6, 1e-9, 1e-12}) {
    Driver run(second_order_decay(), {.tolerance = tolerance, .duration = 9});
    run.run(9);
    EXPECT_NEAR(run.state[0], 0.1, tolerance);
    EXPECT_NEAR(run.growth[0], std::log(0.01), 10 * tolerance);
    EXPECT_NEAR(run.volume, std::log(0.01), 100 * tolerance);
  }
}

TEST(Radau, InterpolatesWithinAStep) {
  Driver run(second_order_decay(), {.first_step = 0.01});
  run.step(1);
  ASSERT_EQ(run.t, 0.01);
  Values middle(1);
  run.stepper.interpolate(0.3, middle);
  EXPECT_NEAR(middle[0], 1 / 1.003, 1e-9);
}

TEST(Radau, ControlsTheTangentsOfAStateAtRest) {
  Driver run(linear({0, 5, 0, 0, -1, 7, 0, 0, -2}, {0, 0, 0}), {.duration = 150});
  run.run(50);
  EXPECT_THAT(run.run(100), Pointwise(DoubleNear(1e-8), {0, -1, -2}));
  EXPECT_EQ(run.unresolved, 0);
}

TEST(Radau, AFastDirectionDoesNotLimitTheSteps) {
  for (const double rate : {1e5, 1e8, 1e14}) {
    Driver run(linear({-1, 3, 0, -rate}, {1, 0}));
    run.run(1);
    expect_close(run.run(100), {-1, -rate}, 1e-8);
    EXPECT_EQ(run.unresolved, 1);
    EXPECT_LT(run.steps, 5000);
  }
}

TEST(Radau, AFastDirectionMayComeFirstInAnInvariantBasis) {
  Driver run(linear({-1e8, 1, 0, -1}, {1, 1}), {.identity_basis = true});
  expect_close(run.run(100), {-1e8, -1}, 1e-8);
  EXPECT_EQ(run.unresolved, 1);
}

TEST(Radau, AllDirectionsMayBeFast) {
  Driver run(linear({-1e8, 0, 1e8, -2e8}, {1, 0}), {.duration = 101});
  run.run(1);
  expect_close(run.run(100), {-1e8, -2e8}, 1e-6);
  EXPECT_EQ(run.unresolved, 2);
}

TEST(Radau, FollowsASlowForcingOfOneFastVariable) {
  Driver run({{0},
              [](double t, State y) { return Values{-1e8 * (2 + std::sin(t)) * (y[0] - 1)}; },
              [](double t, State) { return Values{-1e8 * (2 + std::sin(t))}; }});
  expect_close(run.run(10), {-1e7 * (21 - std::cos(10.0))}, 1e-9);
  EXPECT_LT(run.steps, 5000);
}

TEST(Radau, ReleasesAFastDampedOscillation) {
  Driver run(linear({-2, 1, 0, 0, 0, 1, 1e12, -1e12, -1e6}, {1, 0, 0}));
  run.run(1);
  const Values exponents = run.run(100);
  // The slow root of (λ + 2)(λ² + 1e6 λ + 1e12) = 1e12.
  EXPECT_NEAR(exponents[0], -1 + 1e-6, 1e-8);
  EXPECT_EQ(run.unresolved, 2);
}

TEST(Radau, DoesNotDampAFastOscillationThatLasts) {
  Driver run(linear({-1, 0, 0, 0, -0.1, 300, 0, -300, -0.1}, {1, 0, 0}));
  run.run(20);
  EXPECT_THAT(run.run(5), Pointwise(DoubleNear(1e-6), {-0.1, -0.1, -1.0}));
  EXPECT_EQ(run.unresolved, 0);
}

TEST(Radau, NoticesAFastDirectionTurningUnstable) {
  Driver run({{1, 0, 0},
              [](double t, State y) { return Values{-y[0], -1e4 * std::cos(t) * y[1], -1e9 * y[2]}; },
              [](double t, State) { return Values{-1, 0, 0, 0, -1e4 * std::cos(t), 0, 0, 0, -1e9}; }},
             {.identity_basis = true});
  EXPECT_NEAR(run.run(4)[1], -1e4 * std::sin(4.0) / 4, 1);
}

TEST(Radau, VanDerPolInAnyUnits) {
  struct Units {
    Values state;
    double speed;
  };
  for (const Units& units :
       {Units{{1, 1}, 1}, {{1e-9, 1e-9}, 1e-6}, {{1e-9, 1e6}, 1e6}, {{1e6, 1e-9}, 1e6}}) {
    Driver run(rescaled(van_der_pol(1000), units.state, units.speed));
    run.run(1.2 * kVanDerPolPeriod / units.speed);
    const Values start = run.state;
    const Values exponents = run.run(3 * kVanDerPolPeriod / units.speed);
    expect_close(run.state, start, 1e-7);
    EXPECT_NEAR(exponents[0] / units.speed, 0, 1e-6);
    EXPECT_NEAR(exponents[1] / units.speed, kVanDerPolDivergence, 1e-5);
    EXPECT_LT(run.steps + run.rejections, 30'000);
  }
}

TEST(Radau, RobertsonKeepsItsTinyConcentrations) {
  for (const double first_step : {1e-12, 1e-3, 1e10}) {
    Driver run(robertson(), {.first_step = first_step});
    run.run(1e10);
    const Values exponents = run.run(9e10);
    expect_close(run.state, {2.0833401497e-8, 8.3333607703e-14, 0.99999997917}, 1e-8);
    // Mass is conserved, and y₁ falls as 1/t, so that a change in it falls as 1/t².
    EXPECT_NEAR(exponents[0] * 9e10, 0, 1e-5);
    EXPECT_NEAR(exponents[1] * 9e10, std::log(0.01), 1e-3);
    EXPECT_LT(run.steps, 5000);
  }
}

TEST(Radau, OregonatorKeepsItsMiddleExponent) {
  Driver run(oregonator());
  run.run(360);
  expect_close(run.state, {1.0008148703, 1228.1785215, 132.05549428}, 1e-8);
  run.run(100);
  const Values exponents = run.run(302.858044);
  EXPECT_NEAR(exponents[0], 0, 1e-7);
  EXPECT_NEAR(exponents[1], -0.5019975, 1e-6);
  EXPECT_EQ(run.unresolved, 1);
}

TEST(Radau, ASlavedVariableLeavesLorenzAsItWas) {
  Driver plain(
      {{0, 1, 0},
       [](double, State y) {
         return Values{10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 * y[2] / 3};
       },
       [](double, State y) { return Values{-10, 10, 0, 28 - y[2], -1, -y[0], y[1], y[0], -8.0 / 3}; }},
      {.identity_basis = true});
  const Values exponents = plain.run(10);
  EXPECT_NEAR(exponents[0] + exponents[1] + exponents[2], -41.0 / 3, 1e-7);
  EXPECT_EQ(plain.unresolved, 0);
  // A tiny unit hides the slaved variable from the norm.
  Driver slaved(rescaled(slaved_lorenz(1e12), {1, 1, 1, 1e-9}, 1), {.columns = 3, .identity_basis = true});
  slaved.run(10);
  EXPECT_THAT(slaved.growth, Pointwise(DoubleNear(1e-6), plain.growth));
  EXPECT_LT(slaved.steps, 2 * plain.steps);
}

TEST(Radau, AFastExchangeKeepsItsSlowLoss) {
  Driver run(linear({-1e9 - 1, 1e9, 1e9, -1e9}, {1, 0}));
  run.run(1);
  EXPECT_NEAR(run.run(100)[0], -0.5, 1e-6);
  EXPECT_LT(run.steps, 5000);
}

TEST(Radau, DecaysIntoTheRoundingOfTheField) {
  Driver run({{1},
              [](double, State y) { return Values{1 - std::exp(y[0])}; },
              [](double, State y) { return Values{-std::exp(y[0])}; }});
  run.run(100);
  EXPECT_NEAR(run.state[0], 0, 1e-14);
  EXPECT_LT(run.steps + run.rejections, 3000);
}

TEST(Radau, FollowsACleanDecayFarBelowItsPeak) {
  // ln y = t² − 14t, which dips to −49.
  Driver run({{1},
              [](double t, State y) { return Values{(2 * t - 14) * y[0]}; },
              [](double t, State) { return Values{2 * t - 14}; }},
             {.columns = 0});
  run.run(14);
  EXPECT_NEAR(run.state[0], 1, 1e-6);
}

TEST(Radau, StartsFromZeroAlongAChain) {
  Driver run({{0, 0},
              [](double t, State y) { return Values{std::pow(t - 5, 5), y[0] * y[0]}; },
              [](double, State y) { return Values{0, 0, 2 * y[0], 0}; }});
  run.t = 5;
  run.run(1);
  expect_close(run.state, {1.0 / 6, 1.0 / 468}, 1e-9);
}

TEST(Radau, ALargeSparseSystemGivesTheHeatEquationsModes) {
  constexpr std::size_t kCells = 80;
  constexpr double kRate = 1000;
  Driver run(diffusion(kCells, kRate), {.tolerance = 1e-6, .columns = 2});
  run.run(2.5);
  const auto mode = [](double k) {
    return -4 * kRate * std::pow(std::sin(k * std::numbers::pi / (2 * kCells + 2)), 2);
  };
  expect_close(run.run(0.5), {mode(1), mode(2)}, 1e-6);
  EXPECT_EQ(run.unresolved, 0);
}

TEST(Radau, NanIsARejectionThatChangesNothing) {
  for (const std::size_t size : {1, 100}) {
    for (const bool in_jacobian : {false, true}) {
      Problem problem = diffusion(size, 1);
      Problem::Function& spoiled = in_jacobian ? problem.df : problem.f;
      spoiled = [sound = spoiled](double t, State y) {
        Values values = sound(t, y);
        if (t > 1e-4) values.back() = NAN;
        return values;
      };
      Driver run(problem, {.columns = 1});
      const Values tangents = run.tangents;
      run.step(1);
      EXPECT_EQ(run.rejections, 1);
      EXPECT_LT(run.h, 1e-3);
      EXPECT_EQ(run.state, problem.start);
      EXPECT_EQ(run.tangents, tangents);
    }
  }
}

TEST(Radau, ResumesWithTheSameBits) {
  for (const Problem& problem : {van_der_pol(1000), diffusion(30, 100)}) {
    const Options options{.tolerance = 1e-5, .columns = 2};
    Driver plain(problem, options);
    Driver resumed(problem, options);
    for (int attempt = 0; attempt < 1000; ++attempt) {
      plain.step(1e9);
      resumed.step(1e9);
      std::stringstream bytes;
      OutputArchive output(bytes);
      resumed.stepper.save(output);
      resumed.stepper = RadauStepper(resumed.shape);
      InputArchive input(bytes);
      resumed.stepper.load(input);
    }
    EXPECT_EQ(resumed.t, plain.t);
    EXPECT_EQ(resumed.state, plain.state);
    EXPECT_EQ(resumed.growth, plain.growth);
  }
}

}  // namespace
}  // namespace lyap::test
