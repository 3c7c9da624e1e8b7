#include <cmath>

#include "support.h"

namespace lyap::test {
namespace {

const char* const kKepler =
    "coordinates x, y\nmomenta p, r\nhamiltonian H = (p^2 + r^2)/2 - 1/sqrt(x^2 + y^2)\n"
    "init x=0.5, y=0, p=0, r=1.7";
const char* const kRigidBody = "x' = y*z\ny' = -x*z\nz' = -0.51*x*y\ninit x=0, y=1, z=1";

/// The models are integrable, so every exponent is 0.
void expect_no_chaos(const Model& model, const Settings& settings) {
  const Result result = compute_spectrum(model, settings);
  ASSERT_EQ(result.status, Status::ok) << result.failure;
  EXPECT_EQ(result.regime, Regime::undecided) << result.verdict;
  EXPECT_TRUE(warns(result, "SPLIT_ZERO"));
  EXPECT_FALSE(result.lyapunov_time.has_value());
  for (std::size_t i = 0; i < result.exponents.size(); ++i)
    EXPECT_LE(std::abs(result.exponents[i]), 2 * result.standard_errors[i]) << i;
}

TEST(SplitZero, AdaptiveStepsDoNotMakeAnIntegrableSystemChaotic) {
  Settings settings{.integrator = Integrator::runge_kutta, .time = 1e6, .tolerance = 1e-7};
  expect_no_chaos(Model::parse(kKepler), settings);
  settings.count = 1;
  settings.tolerance = 1e-6;
  expect_no_chaos(Model::parse(kKepler), settings);
  expect_no_chaos(
      Model::parse(kRigidBody),
      {.method = Method::angles, .integrator = Integrator::runge_kutta, .time = 2e5, .tolerance = 1e-5});
}

TEST(SplitZero, NorDoesAFrameThatFollowsASymplecticOrbit) {
  for (const Method method : {Method::differential, Method::angles}) {
    expect_no_chaos(Model::builtin("quartic", {{{"alpha", 6}}}),
                    {.method = method, .integrator = Integrator::symplectic, .time = 1e5, .step = 0.03});
  }
}

/// A fast rotation sets the steps, beside a saddle or a source whose rates are exact.
Result beside_a_rotation(const std::string& slow, double tolerance) {
  return compute_spectrum(Model::parse("x' = y\ny' = -x\ninit x=1, y=0, u=0, v=0\n" + slow),
                          {.integrator = Integrator::runge_kutta, .time = 2e6, .tolerance = tolerance});
}

TEST(SplitZero, ATighterToleranceConfirmsASmallPair) {
  const std::string saddle = "u' = 4e-5*u\nv' = -4e-5*v";
  EXPECT_TRUE(warns(beside_a_rotation(saddle, 1e-8), "SPLIT_ZERO"));
  const Result tight = beside_a_rotation(saddle, 1e-12);
  EXPECT_FALSE(warns(tight, "SPLIT_ZERO"));
  EXPECT_NEAR(tight.exponents[0], 4e-5, 2e-6);
  EXPECT_LT(tight.standard_errors[0], 4e-6);
}

TEST(SplitZero, ASmallExponentWithNoPartnerStands) {
  const Result result = beside_a_rotation("u' = 4e-5*u\nv' = -v", 1e-8);
  EXPECT_FALSE(warns(result, "SPLIT_ZERO"));
  EXPECT_NEAR(result.exponents[0], 4e-5, 2e-6);
  EXPECT_LT(result.standard_errors[0], 4e-6);
}

}  // namespace
}  // namespace lyap::test
