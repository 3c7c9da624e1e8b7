#include <fmt/core.h>

#include <Eigen/Dense>

#include "support.h"
#include "sweep_rows.h"

namespace lyap::test {
namespace {

using Units = EachMethodAndIntegrator;
INSTANTIATE_TEST_SUITE_P(Continuous, Units,
                         testing::Combine(testing::Values(Method::differential, Method::angles),
                                          testing::Values(Integrator::taylor, Integrator::runge_kutta)),
                         [](const auto& test) { return std::apply(name_of, test.param); });

constexpr const char* kOscillator = "par w=1\ninit x=1, v=0\nx' = v\nv' = -w^2*x";

/// The first column of the oscillator's tangent map is (cos ωt, −ω sin ωt), and its determinant is 1.
std::vector<double> oscillator_rates(double frequency, double time) {
  const double phase = frequency * time;
  const double rate = std::fabs(std::log(std::hypot(std::cos(phase), frequency * std::sin(phase)))) / time;
  return {rate, -rate};
}

TEST_P(Units, GrowthIsInTheModelsOwnCoordinatesAtAnyTime) {
  for (const double frequency : {1e-6, 30.0, 1e6}) {
    for (const double phase : {0.7, 200.0}) {
      const double time = phase / frequency;
      const Result result =
          compute_spectrum(Model::parse(kOscillator, {{{"w", frequency}}}), from_identity(time));
      EXPECT_TRUE(are_near(result.exponents, oscillator_rates(frequency, time), 1e-6 / time))
          << frequency << " " << phase;
    }
  }
}

TEST_P(Units, EachLaneOfASweepHasItsOwn) {
  const Sweep sweep(Model::parse(kOscillator), from_identity(3), {{{"w", 0.01, 1000, 8, true}}});
  const std::vector<SweepRow> rows = rows_of(sweep);
  ASSERT_EQ(rows.size(), 8);
  for (const SweepRow& row : rows)
    EXPECT_TRUE(are_near(row.exponents, oscillator_rates(row.values[0], 3), 1e-5)) << row.values[0];
}

TEST_P(Units, EigenvectorsAreThoseOfTheTrueTangentMap) {
  constexpr double kFrequency = 40;
  constexpr double kTime = 5;
  Settings settings = from_identity(kTime);
  settings.eigenvectors = true;
  const Result result = compute_spectrum(Model::parse(kOscillator, {{{"w", kFrequency}}}), settings);
  const double cosine = std::cos(kFrequency * kTime);
  const double sine = std::sin(kFrequency * kTime);
  const Eigen::Matrix2d map{{cosine, sine / kFrequency}, {-kFrequency * sine, cosine}};
  const Eigen::Vector2d leading = map.jacobiSvd(Eigen::ComputeFullV).matrixV().col(0).cwiseAbs();
  const std::vector<double>& found = result.eigenvectors.at(0).components;
  EXPECT_TRUE(are_near({std::fabs(found[0]), std::fabs(found[1])}, {leading[0], leading[1]}, 1e-8));
}

/// Lorenz's equations with z in other units, and with a fourth variable that only follows.
TEST_P(Units, ChangeNeitherTheAccuracyNorTheEffort) {
  for (const char* follower : {"", "u' = s*x - u"}) {
    const auto model_in = [&](double unit) {
      return Model::parse(
          fmt::format("par s={}\ninit x=1, y=1, z=s\nx' = 10*(y - x)\ny' = x*(28 - z/s) - y\n"
                      "z' = s*x*y - 8/3*z\n{}",
                      unit, follower));
    };
    const std::uint64_t plain_steps = compute_spectrum(model_in(1), from_identity(200)).effort.steps;
    for (const double unit : {1e-9, 1e9}) {
      const Model model = model_in(unit);
      for (const double time : {0.5, 10.0}) {
        const Result standard =
            compute_spectrum(model, {.time = time, .tolerance = 1e-13, .basis = Basis::identity});
        EXPECT_TRUE(
            are_near(compute_spectrum(model, from_identity(time)).exponents, standard.exponents, 1e-6))
            << unit << " " << time << " " << follower;
      }
      EXPECT_LT(compute_spectrum(model, from_identity(200)).effort.steps, 2 * plain_steps) << unit;
    }
  }
}

TEST_P(Units, HoldAcrossJumps) {
  // A ball on a spring between walls is the free oscillator folded in two, so |M| is the same.
  const Result result = compute_spectrum(
      Model::parse("init x=1, v=0\nx' = v\nv' = -1e6*x\nglobal -1 x {v = -v}"), from_identity(0.1));
  EXPECT_GT(result.effort.events, 30);
  EXPECT_TRUE(are_near(result.exponents, oscillator_rates(1e3, 0.1), 1e-5));
}

/// With x = u exp(at) and y = w exp(−at), (u, w) oscillates with constant coefficients.
constexpr const char* kDrifting = "par a=0.02\ninit x=1, y=0\nx' = exp(2*a*t)*y\ny' = -exp(-2*a*t)*x\n";
constexpr double kDriftTime = 500;

Eigen::Matrix2d drifting_map(double drift) {
  const double frequency = std::sqrt(1 - drift * drift);
  const Eigen::Matrix2d turn =
      std::cos(frequency * kDriftTime) * Eigen::Matrix2d::Identity() +
      std::sin(frequency * kDriftTime) / frequency * Eigen::Matrix2d{{-drift, 1}, {-1, drift}};
  return Eigen::Vector2d{std::exp(drift * kDriftTime), std::exp(-drift * kDriftTime)}.asDiagonal() * turn;
}

std::vector<double> drifting_rates(double drift) {
  const double rate = std::log(drifting_map(drift).col(0).norm()) / kDriftTime;
  return {rate, -rate};
}

using DriftingUnits = EachMethodAndIntegrator;
INSTANTIATE_TEST_SUITE_P(Angles, DriftingUnits,
                         testing::Combine(testing::Values(Method::angles),
                                          testing::Values(Integrator::taylor, Integrator::runge_kutta)),
                         [](const auto& test) { return std::apply(name_of, test.param); });

TEST_P(DriftingUnits, AreFollowed) {
  // The wall folds the oscillation in two, which leaves |M| as it is.
  for (const std::string wall : {"", "global -1 x {y = -y}"}) {
    Settings settings = from_identity(kDriftTime);
    const Result result = run(kDrifting + wall, settings);
    EXPECT_TRUE(are_near(result.exponents, drifting_rates(0.02), 1e-7)) << wall;
    EXPECT_LT(result.effort.steps, 30'000) << wall;

    settings.eigenvectors = true;
    settings.tolerance = 1e-11;
    const Eigen::Vector2d leading =
        drifting_map(0.02).jacobiSvd(Eigen::ComputeFullV).matrixV().col(0).cwiseAbs();
    const std::vector<double> found = run(kDrifting + wall, settings).eigenvectors.at(0).components;
    EXPECT_TRUE(are_near({std::fabs(found[0]), std::fabs(found[1])}, {leading[0], leading[1]}, 1e-6)) << wall;
  }
}

TEST_P(DriftingUnits, AreFollowedInEachLane) {
  const Sweep sweep(Model::parse(kDrifting), from_identity(kDriftTime), {{{"a", 0, 0.02, 8}}});
  const std::vector<SweepRow> rows = rows_of(sweep);
  ASSERT_EQ(rows.size(), 8);
  for (const SweepRow& row : rows)
    EXPECT_TRUE(are_near(row.exponents, drifting_rates(row.values[0]), 1e-7)) << row.values[0];
}

}  // namespace
}  // namespace lyap::test
