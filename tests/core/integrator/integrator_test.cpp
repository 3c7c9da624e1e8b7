#include <array>
#include <numbers>

#include "graph/evaluate.h"
#include "integrator/runge_kutta.h"
#include "integrator/taylor.h"
#include "integrator/yoshida.h"
#include "support.h"

namespace lyap::test {
namespace {

using Stepper = std::function<Step(const Ode&, const StepRequest&)>;

/// The error after a quarter of a circular Kepler orbit, in `steps` equal steps.
double kepler_error(const Stepper& stepper, int steps) {
  Ode ode;
  const Expr x = ode.graph.variable(0);
  const Expr y = ode.graph.variable(1);
  const Expr pull = -call(Op::pow, x * x + y * y, ode.graph.constant(-1.5));
  ode.rates = {ode.graph.variable(2).id, ode.graph.variable(3).id, (pull * x).id, (pull * y).id};

  Graph graph;
  const Expr size = graph.constant(std::numbers::pi / 2 / steps);
  const Step step =
      stepper(ode, {.values = {graph.variable(0), graph.variable(1), graph.variable(2), graph.variable(3)},
                    .time = graph.time(),
                    .proposal = size,
                    .remaining = size,
                    .weight = [&](std::size_t, std::optional<Expr>) { return graph.constant(0); },
                    .total = [](Expr value) { return value; }});
  std::vector<double> state{1, 0, 0, 1};
  for (int i = 0; i < steps; ++i) state = evaluate(graph, ids_of(step.values), {state, {}, 0});
  return std::hypot(std::hypot(state[0], state[1] - 1), std::hypot(state[2] + 1, state[3]));
}

double order_of(const Stepper& stepper, int steps) {
  return std::log2(kepler_error(stepper, steps) / kepler_error(stepper, 2 * steps));
}

TEST(Order, OfRungeKuttaIsEight) {
  EXPECT_NEAR(order_of(runge_kutta_step, 6), 8, 0.5);
}

TEST(Order, OfTheYoshidaCompositionIsSix) {
  const auto stepper = [](const Ode& ode, const StepRequest& request) {
    return yoshida_step(ode, request, {false, false, true, true});
  };
  EXPECT_NEAR(order_of(stepper, 16), 6, 0.2);
}

TEST(Order, OfTheTaylorMethodIsTheOneAskedFor) {
  for (const std::size_t order : {4, 7, 10}) {
    const auto stepper = [&](const Ode& ode, const StepRequest& request) {
      return taylor_step(ode, request, order, false);
    };
    EXPECT_NEAR(order_of(stepper, order < 10 ? 16 : 4), static_cast<double>(order), 0.4);
  }
}

class Adaptive : public testing::TestWithParam<Integrator> {
 protected:
  static Result solve(const std::string& text, double time, std::optional<double> tolerance = {}) {
    Result result = run(text, {.integrator = GetParam(), .time = time, .tolerance = tolerance});
    EXPECT_EQ(result.status, Status::ok) << text << ": " << result.failure;
    return result;
  }
};
INSTANTIATE_TEST_SUITE_P(Integrators, Adaptive,
                         testing::Values(Integrator::automatic, Integrator::taylor, Integrator::runge_kutta),
                         [](const auto& test) { return name_of(Method::standard, test.param); });

/// x′ = 1 / g′(x) has g(x) = g(x₀) + t, and in one dimension the tangent grows as x′ does.
TEST_P(Adaptive, FollowsEveryElementaryFunction) {
  struct Case {
    const char* slope;
    double (*g)(double);
    double (*g_slope)(double);
  };
  // clang-format off
  const std::array<Case, 8> cases{{
      {"exp(x)", [](double x) { return std::exp(x); }, [](double x) { return std::exp(x); }},
      {"cos(x)", [](double x) { return std::sin(x); }, [](double x) { return std::cos(x); }},
      {"tan(x)", [](double x) { return -std::log(std::cos(x)); }, [](double x) { return std::tan(x); }},
      {"tanh(x)", [](double x) { return std::log(std::cosh(x)); }, [](double x) { return std::tanh(x); }},
      {"sinh(x)", [](double x) { return std::cosh(x); }, [](double x) { return std::sinh(x); }},
      {"x^1.7", [](double x) { return std::pow(x, 2.7) / 2.7; }, [](double x) { return std::pow(x, 1.7); }},
      {"log(1+x)", [](double x) { return (1 + x) * std::log1p(x) - x; }, [](double x) { return std::log1p(x); }},
      {"asin(x)", [](double x) { return x * std::asin(x) + std::sqrt(1 - x * x); }, [](double x) { return std::asin(x); }}}};
  // clang-format on
  for (const auto& [slope, g, g_slope] : cases) {
    const Result result = solve(std::string("init x=0.4\nx' = 1/") + slope, 0.2, 1e-12);
    const double x = result.final_state.at(0);
    EXPECT_NEAR(g(x) - g(0.4), 0.2, 1e-11) << slope;
    EXPECT_NEAR(result.exponents.at(0), std::log(g_slope(0.4) / g_slope(x)) / 0.2, 1e-10) << slope;
  }
}

TEST_P(Adaptive, ControlsTheTangentsWhenTheStateIsAtRest) {
  EXPECT_TRUE(are_near(solve("x' = -x", 1000).exponents, {-1}, 1e-7));
  EXPECT_TRUE(are_near(solve("x' = 2*x\ny' = -300*y", 1e4).exponents, {2, -300}, 1e-3));
}

TEST_P(Adaptive, GainsAccuracyWithTheTolerance) {
  for (const double tolerance : {1e-5, 1e-8, 1e-11, 1e-13}) {
    const Result result = solve("init x=1\nx' = y\ny' = -x", 20, tolerance);
    EXPECT_TRUE(are_near(result.final_state, {std::cos(20.0), -std::sin(20.0)}, 30 * tolerance));
    EXPECT_EQ(result.final_time, 20);
  }
}

TEST_P(Adaptive, DoesNotDependOnTheUnits) {
  const auto logistic = [](const char* rate, const char* size) {
    return std::string("par r=") + rate + ", k=" + size + "\ninit x=k/10\nx' = r*x*(1 - x/k)";
  };
  const double right = 1 / (1 + 9 * std::exp(-3.0));
  EXPECT_NEAR(solve(logistic("1e9", "1e-12"), 3e-9).final_state.at(0) * 1e12, right, 1e-7);
  EXPECT_NEAR(solve(logistic("1e-9", "1e12"), 3e9).final_state.at(0) * 1e-12, right, 1e-7);
}

/// The series of the flat part says nothing of the wall. The energy v²/2 + exp(40 x) is kept, so the particle
/// comes back as fast as it went.
TEST_P(Adaptive, DoesNotStepThroughAnExponentialWall) {
  const Result result = solve("init x=-50, v=1\nx' = v\nv' = -40*exp(40*x)", 100);
  EXPECT_NEAR(result.final_state.at(1), -1, 1e-6);
}

TEST_P(Adaptive, DoesNotStepOverNarrowPulses) {
  const Result gaussian = solve("x' = exp(-((t - 70)/0.05)^2)", 100);
  EXPECT_NEAR(gaussian.final_state.at(0), 0.05 * std::sqrt(std::numbers::pi), 1e-7);
  // The integral of exp(a (cos t − 1)) over a period is 2π exp(−a) I₀(a).
  const Result periodic = solve("x' = exp(600*(cos(t) - 1))", 20 * std::numbers::pi);
  EXPECT_NEAR(periodic.final_state.at(0), 20 * std::numbers::pi * std::exp(-600) * std::cyl_bessel_i(0, 600),
              1e-6);
}

TEST(Symplectic, KeepsTheEnergyAndThePairingWithLongSteps) {
  const Model model = Model::builtin("henon-heiles");
  const Result result =
      compute_spectrum(model, {.integrator = Integrator::symplectic, .time = 1e5, .step = 0.25});
  ASSERT_EQ(result.status, Status::ok);
  EXPECT_NEAR(sum_of(result.exponents), 0, 1e-12);
  const auto drift = std::ranges::find(result.checks, "energy_drift", &Check::name);
  ASSERT_NE(drift, result.checks.end());
  EXPECT_LT(std::fabs(drift->value), 1e-5);
}

TEST(Symplectic, RefusesWhatItCannotSplit) {
  const std::string message = refusal_of(
      [] { compute_spectrum(Model::builtin("lorenz"), {.integrator = Integrator::symplectic, .time = 1}); });
  EXPECT_NE(message.find("symplectic"), std::string::npos) << message;
}

}  // namespace
}  // namespace lyap::test
