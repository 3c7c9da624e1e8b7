#include <gmock/gmock.h>

#include <limits>
#include <numbers>

#include "support.h"

namespace lyap::test {
namespace {

using testing::HasSubstr;

TEST(Maps, MatchTheirClosedForms) {
  const double golden = std::log((3 + std::sqrt(5.0)) / 2);
  EXPECT_TRUE(are_near(compute_spectrum(Model::builtin("cat-map"), {.time = 1000, .transient = 50}).exponents,
                       {golden, -golden}, 1e-12));
  EXPECT_TRUE(
      are_near(run("init x=0.3\nx(t+1) = 4*x*(1 - x)", {.time = 1e5}).exponents, {std::numbers::ln2}, 1e-4));
  EXPECT_NEAR(sum_of(compute_spectrum(Model::builtin("henon"), {.time = 1e5}).exponents), std::log(0.3),
              1e-12);
}

TEST(Maps, SingularOnesGiveMinusInfinity) {
  EXPECT_TRUE(are_near(run("init x=0.5\nx(t+1) = 2*x*(1 - x)", {.time = 100}).exponents, {-HUGE_VAL}, 0));
  EXPECT_TRUE(
      are_near(run("x(t+1) = 0.3*(x + y)\ny(t+1) = 0.2*(x + y)", {.time = 100, .transient = 5}).exponents,
               {std::log(0.5), -HUGE_VAL}, 1e-12));
}

/// At rest the Jacobian is circulant, with eigenvalues a + 2b cos(2πm / N).
TEST(Maps, ALargeLatticeMatchesItsFourierModes) {
  const Result result = run("par N=70\nperiodic x\nx[1..N](t+1) = 0.5*x[j] + 0.2*sin(x[j-1] + x[j+1])",
                            {.time = 1000, .transient = 5000, .count = 3});
  const double second = std::log(0.5 + 0.4 * std::cos(2 * std::numbers::pi / 70));
  EXPECT_TRUE(are_near(result.exponents, {std::log(0.9), second, second}, 1e-7));
}

TEST(Run, CountsOnlyTheTimeAfterTheTransient) {
  const Result result = run("x' = -2*t*x", {.time = 2.5, .transient = 3});
  EXPECT_EQ(result.final_time, 5.5);
  EXPECT_TRUE(are_near(result.exponents, {-8.5}, 1e-7));
}

TEST(Run, ARandomBasisFindsWhatTheIdentityMisses) {
  const char* text = "x' = -3*x\ny' = y";
  EXPECT_TRUE(are_near(run(text, {.time = 10, .transient = 20, .count = 1}).exponents, {1}, 1e-7));
  EXPECT_NE(run(text, {.time = 1, .seed = 1}).exponents, run(text, {.time = 1, .seed = 2}).exponents);
}

class Failures : public testing::TestWithParam<Integrator> {
 protected:
  static Result fail(std::string_view text, Status status) {
    Result result = run(text, {.integrator = GetParam(), .time = 1e6});
    EXPECT_EQ(result.status, status) << text << ": " << result.failure;
    EXPECT_TRUE(result.exponents.empty());
    return result;
  }
};
INSTANTIATE_TEST_SUITE_P(Each, Failures,
                         testing::Values(Integrator::automatic, Integrator::taylor, Integrator::runge_kutta,
                                         Integrator::stiff),
                         [](const auto& test) { return name_of(Method::standard, test.param); });

TEST_P(Failures, ABlowUpEndsAtItsTime) {
  EXPECT_NEAR(fail("init x=0.5\nx' = x^2", Status::diverged).final_time, 2, 1e-3);
  EXPECT_NEAR(fail("x' = exp(x)", Status::diverged).final_time, 1, 1e-3);
}

TEST_P(Failures, ExponentialGrowthIsADivergence) {
  EXPECT_THAT(fail("init x=1\nx' = x", Status::diverged).failure, HasSubstr("diverged"));
}

TEST_P(Failures, LeavingADomainNamesTheExpression) {
  const Result result = fail("init x=1\nx' = -1\ny' = log(x)", Status::domain_error);
  EXPECT_THAT(result.failure, HasSubstr("log(x)"));
  EXPECT_NEAR(result.final_time, 1, 1e-3);
  EXPECT_THAT(fail("init x=-1\nx' = sqrt(x)", Status::domain_error).failure, HasSubstr("sqrt(x)"));
}

/// h = (1 − t/2)².
TEST(Failures, ATankThatRunsDryNamesItsRoot) {
  const Result result = run("init h=1\nh' = -sqrt(h)", {.time = 10});
  EXPECT_EQ(result.status, Status::domain_error);
  EXPECT_THAT(result.failure, testing::HasSubstr("sqrt(h)"));
  EXPECT_NEAR(result.final_time, 2, 1e-6);
}

TEST(Failures, ABlowUpDivergesWithTheStiffIntegratorToo) {
  const Result result = run("init x=1\nx' = x^2", {.integrator = Integrator::stiff, .time = 10});
  EXPECT_EQ(result.status, Status::diverged) << result.failure;
  EXPECT_NEAR(result.final_time, 1, 1e-6);
}

TEST(Failures, AnOrbitThatEscapesWhileTurningEverFasterDiverges) {
  const Result result = compute_spectrum(Model::builtin("rossler", {{{"a", 0.4}, {"c", 22}}}), {.time = 800});
  EXPECT_EQ(result.status, Status::diverged) << result.failure;
  EXPECT_LT(result.effort.steps, 1'000'000);
}

TEST(Failures, AMapThatEscapesDiverges) {
  EXPECT_EQ(run("init x=0.5\nx(t+1) = 4.5*x*(1 - x)", {.time = 1000}).status, Status::diverged);
}

TEST(Settings, BadOnesAreRefusedByName) {
  const auto refusal = [](const char* name, const Settings& settings) {
    return refusal_of([&] { lyap::Run(Model::builtin(name), settings); });
  };
  const double nan = std::numeric_limits<double>::quiet_NaN();
  EXPECT_THAT(refusal("lorenz", {.time = nan}), HasSubstr("time is nan"));
  EXPECT_THAT(refusal("lorenz", {.precision = -1}), HasSubstr("precision is -1"));
  EXPECT_THAT(refusal("lorenz", {.transient = HUGE_VAL}), HasSubstr("transient is inf"));
  EXPECT_THAT(refusal("lorenz", {.count = 4}), HasSubstr("dimension, 3"));
  EXPECT_THAT(refusal("lorenz", {.tolerance = 0}), HasSubstr("tolerance is 0"));
  EXPECT_THAT(refusal("lorenz", {.order = 99}), HasSubstr("order is 99"));
  EXPECT_THAT(refusal("henon", {.method = Method::angles}), HasSubstr("angles method needs a flow"));
  EXPECT_THAT(refusal("henon", {.time = 2.5}), HasSubstr("whole number"));
}

TEST(Limits, AJobPastTheMemoryLimitIsRefused) {
  const Model model = Model::builtin("lorenz-96", {{{"N", 2000}}});
  EXPECT_THROW(lyap::Run(model, {}, {.memory_bytes = 50 << 20}), LimitError);
  EXPECT_NO_THROW(lyap::Run(model, {.count = 2}, {.memory_bytes = 50 << 20}));
}

TEST(Limits, ADenseJacobianPastTheLimitIsRefusedByName) {
  const Model model = Model::builtin("kuramoto", {{{"N", 400}}});
  const std::string message = refusal_of([&] { lyap::Run(model, {.count = 1}, {.graph_nodes = 100'000}); });
  EXPECT_NE(message.find("Jacobian"), std::string::npos) << message;
}

/// The other variables make the system too large for a fused kernel.
TEST(Pulses, AreSeenByTheStepsOfLargeAndStiffSystems) {
  const char* text = "x' = exp(-((t - 70)/0.01)^2)\ny[1..70]' = -0.001*y[j]";
  for (const Integrator integrator : {Integrator::runge_kutta, Integrator::stiff}) {
    const Result result = run(text, {.integrator = integrator, .time = 100, .count = 1});
    EXPECT_NEAR(result.final_state.at(0), 0.01 * std::sqrt(std::numbers::pi), 1e-7);
  }
}

TEST(Limits, AKernelTooLargeToCompileGivesTheSameBits) {
  const Model model = Model::builtin("pendulum");
  const Result interpreted = compute_spectrum(model, {.time = 5000}, {.compiled_operations = 0});
  EXPECT_EQ(interpreted.timing.compile_seconds, 0);
  EXPECT_EQ(interpreted.exponents, compute_spectrum(model, {.time = 5000}).exponents);
}

}  // namespace
}  // namespace lyap::test
