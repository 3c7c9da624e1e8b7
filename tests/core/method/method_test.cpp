#include <tuple>

#include "../benchmarks/engine/peers.h"
#include "method/gram_schmidt.h"
#include "support.h"

namespace lyap::test {
namespace {

/// The growths of the identity basis by the classical Runge–Kutta formula with tiny steps, on equations and
/// Jacobians written by hand. In the order of the columns.
template <class Equations>
std::vector<double> reference_rates(const Model& model, double time, int steps) {
  constexpr std::size_t n = Equations::kSize;
  std::vector<double> y(n + n * n);
  for (std::size_t i = 0; i < n; ++i) {
    y[i] = model.summary().variables[i].value;
    y[n + i * n + i] = 1;
  }
  const double h = time / steps;
  std::vector<double> logs(n);
  std::vector<double> slope(y.size());
  for (int step = 0; step < steps; ++step) {
    std::vector<double> point = y;
    const std::vector<double> start = y;
    for (const auto& [at, next, weight] :
         {std::tuple{0.0, 0.5, 1}, {0.5, 0.5, 2}, {0.5, 1.0, 2}, {1.0, 0.0, 1}}) {
      Equations::field(point.data(), (step + at) * h, slope.data());
      Equations::tangents(point.data(), point.data() + n, slope.data() + n);
      for (std::size_t i = 0; i < y.size(); ++i) {
        y[i] += weight * h / 6 * slope[i];
        point[i] = start[i] + next * h * slope[i];
      }
    }
    if (step % 10 == 9) bench::orthonormalise<n>(y.data() + n, 1, logs.data());
  }
  for (double& log : logs) log /= time;
  return logs;
}

std::vector<double> leading(std::vector<double> rates, std::size_t count) {
  rates.resize(count);
  std::ranges::sort(rates, std::greater());
  return rates;
}

class Methods : public EachMethodAndIntegrator {
 protected:
  template <class Equations>
  static void check_every_count(const char* name) {
    const Model model = Model::builtin(name);
    const std::vector<double> rates = reference_rates<Equations>(model, 10, 100'000);
    Settings settings = from_identity(10);
    for (std::uint32_t count = 1; count <= Equations::kSize; ++count) {
      settings.count = count;
      EXPECT_TRUE(are_near(compute_spectrum(model, settings).exponents, leading(rates, count), 1e-7)) << name;
    }
  }
};
INSTANTIATE_TEST_SUITE_P(Each, Methods,
                         testing::Combine(testing::Values(Method::standard, Method::differential,
                                                          Method::angles),
                                          testing::Values(Integrator::taylor, Integrator::runge_kutta)),
                         [](const auto& test) { return std::apply(name_of, test.param); });

TEST_P(Methods, AgreeSharplyWithAnIndependentIntegration) {
  check_every_count<bench::Lorenz>("lorenz");
  check_every_count<bench::VanDerPol>("van-der-pol");
  check_every_count<bench::Quartic>("quartic");
  check_every_count<bench::Hyperchaos>("rossler-hyperchaos");
}

TEST_P(Methods, FindTheSpectrumOfALargerLinearSystem) {
  Settings settings = from_identity(50);
  settings.basis = Basis::random;
  settings.transient = 40;
  const char* text = "x[1..5]' = (2 - j)*x[j] + 3*x[j+1]\nx6' = -4*x6";
  EXPECT_TRUE(are_near(run(text, settings).exponents, {1, 0, -1, -2, -3, -4}, 1e-7));
}

TEST_P(Methods, KeepTheFirstAxesInASubspaceThatTheyCannotLeave) {
  const std::string spiral = "x' = -5*x + 3*y + z\ny' = -3*x - 5*y + z\n";
  EXPECT_TRUE(are_near(run(spiral + "z' = z", from_identity(20)).exponents, {1, -5, -5}, 1e-7));
  EXPECT_TRUE(
      are_near(run(spiral + "z' = z + u\nu' = u - z", from_identity(20)).exponents, {1, 1, -5, -5}, 1e-7));
}

TEST_P(Methods, WorkInOneDimension) {
  EXPECT_TRUE(are_near(run("init x=1\nx' = (cos(t) - 0.5)*x", from_identity(7)).exponents,
                       {std::sin(7.0) / 7 - 0.5}, 1e-8));
}

TEST_P(Methods, GiveLorenzItsExactSumAndPublishedExponent) {
  const Result result = compute_spectrum(Model::builtin("lorenz"), from_identity(2e4));
  ASSERT_EQ(result.status, Status::ok);
  EXPECT_NEAR(sum_of(result.exponents), -41.0 / 3, 1e-7);
  EXPECT_NEAR(result.exponents[0], 0.9056, 0.006);
  EXPECT_TRUE(result.warnings.empty());
}

TEST(Methods, AreThreeAlgorithms) {
  const auto effort_of = [](Method method) {
    return compute_spectrum(Model::builtin("lorenz"), {.method = method, .time = 100}).effort;
  };
  const Effort standard = effort_of(Method::standard);
  const Effort differential = effort_of(Method::differential);
  const Effort angles = effort_of(Method::angles);
  EXPECT_EQ(std::tuple(standard.equations, differential.equations, angles.equations), std::tuple(12, 15, 9));
  EXPECT_GT(standard.renormalisations, 0);
  EXPECT_EQ(differential.renormalisations + angles.renormalisations, 0);
  EXPECT_GT(angles.chart_changes, 0);
  EXPECT_GT(differential.orthonormality_loss.value_or(0), 0);
}

TEST(Standard, AgreesWithAnIndependentIntegrationOfFortyVariables) {
  const Model model = Model::builtin("lorenz-96");
  const std::vector<double> rates = reference_rates<bench::Lorenz96>(model, 2, 4000);
  for (const std::uint32_t count : {1, 3, 13, 40}) {
    const Result result = compute_spectrum(model, {.time = 2, .count = count, .basis = Basis::identity});
    EXPECT_TRUE(are_near(result.exponents, leading(rates, count), 1e-7));
  }
}

/// With J a cyclic shift, a unit vector grows into the terms tᵏ / k!, whose squares add up to I₀(2t).
TEST(Standard, CarriesAVectorThroughALargeRing) {
  constexpr double kTime = 80;
  for (const std::string shift : {"1", "301"}) {
    const Result result = run("periodic x\nx[1..1000]' = x[j + " + shift + "]",
                              {.time = kTime, .count = 1, .basis = Basis::identity});
    EXPECT_TRUE(are_near(result.exponents, {std::log(std::cyl_bessel_i(0, 2 * kTime)) / (2 * kTime)}, 1e-7));
  }
}

TEST(Standard, KeepsTheMostNegativeExponentOverALongInterval) {
  const Result result = compute_spectrum(Model::builtin("lorenz"), {.time = 1000, .interval = 50});
  EXPECT_NEAR(sum_of(result.exponents), -41.0 / 3, 1e-7);
}

TEST(Differential, StaysOrthonormalWhereThePaperOverflowed) {
  for (const auto& [name, first] : {std::pair{"anisotropic-kepler", 0.215}, {"rossler-hyperchaos", 0.112}}) {
    const Result result =
        compute_spectrum(Model::builtin(name), {.method = Method::differential, .time = 1e5});
    ASSERT_EQ(result.status, Status::ok) << result.failure;
    EXPECT_LT(*result.effort.orthonormality_loss, 1e-6);
    EXPECT_EQ(result.effort.renormalisations, 0);
    EXPECT_NEAR(result.exponents[0], first, 0.006);
  }
}

TEST(Differential, NeverHidesABetaThatIsTooSmall) {
  const Result result =
      compute_spectrum(Model::builtin("lorenz"), {.method = Method::differential, .time = 100, .beta = 1});
  EXPECT_TRUE(warns(result, "ORTHONORMALITY_LOST"));
}

TEST(Differential, ChoosesABetaThatHoldsWhenStepsAreLong) {
  for (const char* name : {"lorenz", "rossler-hyperchaos"}) {
    for (Settings settings : {Settings{.integrator = Integrator::runge_kutta, .tolerance = 1e-6},
                              Settings{.integrator = Integrator::taylor, .order = 18}}) {
      settings.method = Method::differential;
      settings.time = 2000;
      const Result result = compute_spectrum(Model::builtin(name), settings);
      EXPECT_LT(*result.effort.orthonormality_loss, 300 * *result.settings.tolerance) << name;
    }
  }
}

TEST(Angles, BothFormsAgreeForFourVariables) {
  for (const char* name : {"anisotropic-kepler", "quartic", "rossler-hyperchaos"}) {
    const auto by = [&](AngleForm form) {
      return compute_spectrum(Model::builtin(name),
                              {.method = Method::angles, .time = 20, .tolerance = 1e-12, .angle_form = form});
    };
    const Result pair = by(AngleForm::so3_pair);
    EXPECT_EQ(pair.settings.angle_form, AngleForm::so3_pair);
    EXPECT_TRUE(are_near(pair.exponents, by(AngleForm::plane_rotations).exponents, 1e-9)) << name;
  }
}

TEST(Symplectic, KeepsTheZeroPairAtHighEnergyWithEveryMethod) {
  const Model model = Model::builtin("quartic", {.initial_state = {7, 7, 5, 4}});
  for (const Method method : {Method::standard, Method::differential, Method::angles}) {
    const Result result =
        compute_spectrum(model, {.method = method, .integrator = Integrator::symplectic, .time = 2000});
    ASSERT_EQ(result.status, Status::ok) << result.failure;
    EXPECT_TRUE(are_near({result.exponents[1], result.exponents[2]}, {0, 0}, 0.01));
    EXPECT_NEAR(result.exponents[0] + result.exponents[3], 0, 0.01);
  }
}

TEST(Symplectic, GivesEveryMethodTheSameOrbitWithTheStepAskedFor) {
  // Driven from rest: q = (2 sin t − sin 2t) / 3, and a tangent vector only rotates.
  const Model model =
      Model::parse("coordinates q\nmomenta p\nhamiltonian H = p^2/2 + q^2/2 - q*sin(2*t)\ninit q=0, p=0");
  for (const Method method : {Method::standard, Method::differential, Method::angles}) {
    const Result result = compute_spectrum(
        model, {.method = method, .integrator = Integrator::symplectic, .time = 100, .step = 0.01});
    EXPECT_NEAR(result.final_state[0], (2 * std::sin(100) - std::sin(200)) / 3, 1e-11);
    EXPECT_TRUE(are_near(result.exponents, {0, 0}, 1e-12));
    EXPECT_GE(result.effort.steps, 10'000);
    EXPECT_LT(result.effort.steps, 13'000);
    EXPECT_EQ(result.effort.rejected_steps, 0);
  }
}

/// With α = 6 the quartic oscillator is integrable, so every exponent tends to 0.
TEST(Symplectic, ALongStepDoesNotFeignChaosInSilence) {
  const Model model = Model::builtin("quartic", {{{"alpha", 6}}});
  for (const Method method : {Method::differential, Method::angles}) {
    const auto with_step = [&](double step) {
      return compute_spectrum(
          model, {.method = method, .integrator = Integrator::symplectic, .time = 2e4, .step = step});
    };
    const Result fine = with_step(0.01);
    EXPECT_TRUE(are_near(fine.exponents, {0, 0, 0, 0}, 1e-3));
    EXPECT_FALSE(warns(fine, "STEP_TOO_LONG"));
    EXPECT_TRUE(warns(with_step(0.06), "STEP_TOO_LONG"));
    EXPECT_NE(with_step(0.1).failure.find("too fast for the fixed step of 0.1"), std::string::npos);
  }
}

TEST(Symplectic, AnEscapeEndsWhereAnAdaptiveRunFindsIt) {
  const Model model = Model::builtin("henon-heiles", {.initial_state = {0, 0, 0.6, 0.5}});
  const Result adaptive = compute_spectrum(model, {.time = 1000});
  ASSERT_EQ(adaptive.status, Status::diverged);
  for (const Method method : {Method::standard, Method::differential, Method::angles}) {
    const Result result =
        compute_spectrum(model, {.method = method, .integrator = Integrator::symplectic, .time = 1000});
    EXPECT_NE(result.status, Status::ok);
    EXPECT_NEAR(result.final_time, adaptive.final_time, 0.1);
    EXPECT_LT(result.effort.steps, 100'000);
  }
}

TEST(GramSchmidt, SurvivesExtremeAndDependentColumns) {
  std::vector<double> columns{3e200, 4e200, 0, 0, 0, 1e-200, 6, 8, 0};
  Growth growth(3, false);
  ASSERT_TRUE(orthonormalise(columns, 3, growth));
  EXPECT_TRUE(are_near(growth.log_diagonal, {std::log(5e200), std::log(1e-200), -HUGE_VAL}, 1e-12));
  for (double& entry : columns) entry = std::fabs(entry);
  EXPECT_TRUE(are_near(columns, {0.6, 0.8, 0, 0, 0, 1, 0.8, 0.6, 0}, 1e-15));
}

}  // namespace
}  // namespace lyap::test
