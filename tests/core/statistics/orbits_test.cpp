#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <ostream>

#include "lyap/core/run.h"
#include "model/definition.h"
#include "statistics/forcing.h"
#include "statistics/inspect.h"

namespace lyap {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

/// The accepted largest exponent of the Lorenz attractor.
constexpr double kLorenz = 0.9056;

Model lorenz(double rho, std::vector<double> start = {0, 1, 0}) {
  return Model::builtin("lorenz", {.values = {{"rho", rho}}, .initial_state = std::move(start)});
}

TEST(Coverage, TwoErrorsHoldTheLorenzExponent95TimesIn100) {
  int covered = 0;
  double squares = 0;
  for (int orbit = 0; orbit < 100; ++orbit) {
    const Result result =
        compute_spectrum(lorenz(28, {1 + 0.1 * orbit, 1, 20}), {.time = 1e4, .transient = 100});
    const double score = (result.exponents[0] - kLorenz) / result.standard_errors[0];
    covered += std::abs(score) < 2 ? 1 : 0;
    squares += score * score / 100;
    EXPECT_EQ(result.regime, Regime::chaotic);
    EXPECT_THAT(codes(result), IsEmpty());
  }
  // The count is binomial, with a deviation of 2.2. Errors that are too wide fail the second line.
  EXPECT_GE(covered, 88);
  EXPECT_NEAR(std::sqrt(squares), 1, 0.25);
}

TEST(Coverage, HoldsForAMap) {
  int covered = 0;
  // A skew tent map has a uniform density, so its exponent is the entropy of its two branches.
  const double exact = -0.3 * std::log(0.3) - 0.7 * std::log(0.7);
  for (int orbit = 0; orbit < 200; ++orbit) {
    const Model tent = Model::parse("x(t+1)=if(x<0.3)then(x/0.3)else((1-x)/0.7)",
                                    {.initial_state = {std::sin(1 + orbit * 0.01)}});
    const Result result = compute_spectrum(tent, {.time = 1e4});
    covered += std::abs(result.exponents[0] - exact) < 2 * result.standard_errors[0] ? 1 : 0;
  }
  EXPECT_NEAR(covered, 190, 9);
}

TEST(Coverage, HoldsAtCriticalDamping) {
  const Result result = compute_spectrum(Model::parse("x'=y\ny'=-x-2*y"), {.time = 2000, .transient = 500});
  for (std::size_t index = 0; index < 2; ++index) {
    EXPECT_NEAR(result.exponents[index], -1, 2 * result.standard_errors[index]);
    EXPECT_LT(result.standard_errors[index], 2e-3);
  }
}

struct Known {
  const char* name;
  Regime regime;
  const char* text;
};

std::ostream& operator<<(std::ostream& stream, const Known& known) {
  return stream << known.name;
}

class SoundRun : public testing::TestWithParam<Known> {};

TEST_P(SoundRun, HasItsRegimeAndNoWarning) {
  const Model model = Model::parse(GetParam().text);
  const bool is_regular = GetParam().regime != Regime::chaotic && GetParam().regime != Regime::hyperchaotic;
  for (const Settings& settings :
       {Settings{.time = 1e4}, is_regular ? Settings{} : Settings{.precision = 0.003}}) {
    const Result result = compute_spectrum(model, settings);
    EXPECT_EQ(result.regime, GetParam().regime) << result.verdict;
    EXPECT_THAT(codes(result), IsEmpty());
    EXPECT_TRUE(result.errors_reliable);
  }
}

constexpr auto kKnown = std::to_array<Known>({
    {"node", Regime::fixed_point, "init x=1,y=1\nx'=-x+y\ny'=-y"},
    {"decay", Regime::fixed_point, "init x=1\nx'=-x"},
    {"weak_focus", Regime::fixed_point, "init x=1\nx'=y\ny'=-x-0.01*y"},
    {"algebraic_decay", Regime::fixed_point, "init x=1\nx'=-10*x^3"},
    {"line_of_equilibria", Regime::fixed_point,
     "init s=0.99,i=0.01\ns'=-0.3*s*i\ni'=0.3*s*i-0.1*i\nr'=0.1*i"},
    {"fading_input", Regime::fixed_point, "x'=1-x+exp(-t)"},
    {"limit_cycle", Regime::periodic, "init x=0.1\nx'=y\ny'=(1-x^2)*y-x"},
    {"relaxation", Regime::periodic, "init x=2\nx'=y\ny'=10*(1-x^2)*y-x"},
    {"period_two", Regime::periodic, "init x=1,y=1,z=1\nx'=-y-z\ny'=x+0.2*y\nz'=0.2+z*(x-3.5)"},
    {"switched_on", Regime::periodic, "v'=v-v^3/3-w+0.5*heav(t-20)\nw'=0.08*(v+0.7-0.8*w)"},
    {"forcing_off", Regime::periodic, "par b=0\ninit x=1\nx'=y\ny'=(1-x^2)*y-x+b*cos(2.466*t)"},
    {"pendulum", Regime::periodic, "init x=2\nx'=y\ny'=-sin(x)"},
    {"predator_prey", Regime::periodic, "init x=10,y=10\nx'=1.1*x-0.4*x*y\ny'=0.1*x*y-0.4*y"},
    {"near_the_separatrix", Regime::periodic, "init x=3.1\nx'=y\ny'=-sin(x)"},
    {"rigid_body", Regime::periodic, "init x=1,y=0.5,z=0.3\nx'=y*z\ny'=-2*x*z\nz'=x*y"},
    {"spiking", Regime::periodic, "v'=2-v\nglobal 1 v-1 {v=0}"},
    {"locked", Regime::periodic, "x'=y\ny'=-x-0.2*y+cos(1.3*t)"},
    {"two_frequencies", Regime::quasiperiodic, "x'=-x+sin(t)+sin(sqrt(2)*t)"},
    {"unlocked", Regime::quasiperiodic, "init x=1\nx'=y\ny'=(1-x^2)*y-x+0.3*cos(1.618*t)"},
    {"two_oscillators", Regime::quasiperiodic, "init x=1,u=1\nx'=y\ny'=-x\nu'=v\nv'=-2*u"},
    {"ramp", Regime::undecided, "x'=0.01*t-x"},
    {"rossler", Regime::chaotic, "init x=1,y=1,z=1\nx'=-y-z\ny'=x+0.2*y\nz'=0.2+z*(x-5.7)"},
    {"ueda", Regime::chaotic, "init x=2.5\nx'=v\nv'=-0.05*v-x^3+7.5*sin(t)"},
    {"map_at_rest", Regime::fixed_point, "init x=0.3\nx(t+1)=2.8*x*(1-x)"},
    {"map_cycle", Regime::periodic, "init x=0.3\nx(t+1)=3.5*x*(1-x)"},
    {"superstable_cycle", Regime::periodic, "x(t+1)=x^2-1"},
    {"invariant_circle", Regime::quasiperiodic, "init x=0.3,y=0.3\nx(t+1)=2.1*x*(1-y)\ny(t+1)=x"},
    {"circle_on_a_cylinder", Regime::quasiperiodic,
     "x(t+1)=x+3.83+0.3*y+0.2*sin(x)\ny(t+1)=0.3*y+0.2*sin(x)"},
    {"sheared_map", Regime::quasiperiodic, "init x=3,p=0.5\nx(t+1)=x+p+0.5*sin(x)\np(t+1)=p+0.5*sin(x)"},
    {"henon", Regime::chaotic, "x(t+1)=1-1.4*x^2+y\ny(t+1)=0.3*x"},
    {"singular_map", Regime::chaotic, "init x=0.1\nx(t+1)=1-1.8*x^2\ny(t+1)=x"},
    {"two_maps", Regime::hyperchaotic, "init x=0.3,y=0.2\nx(t+1)=3.9*x*(1-x)\ny(t+1)=3.7*y*(1-y)"},
});

INSTANTIATE_TEST_SUITE_P(Systems, SoundRun, testing::ValuesIn(kKnown), testing::PrintToStringParamName());

TEST(Defaults, FollowTheSystemsOwnScales) {
  for (const double rate : {1e-6, 1.0, 1e6}) {
    const Model model =
        Model::parse("par k=1\ninit y=1e-9\nx'=k*10*(y-x)\ny'=k*(x*(28-1e9*z)-y)\nz'=k*(1e9*x*y-8/3*z)",
                     {.values = {{"k", rate}}});
    const Result result = compute_spectrum(model);
    EXPECT_NEAR(result.exponents[0] / rate, kLorenz, 0.004);
    EXPECT_NEAR(result.standard_errors[0] / rate, 1e-3, 5e-4);
    EXPECT_THAT(codes(result), IsEmpty());
  }
}

TEST(Verdict, DoesNotTakeShearForChaos) {
  const Result result =
      compute_spectrum(Model::builtin("quartic", {.values = {{"alpha", 6}}}), {.time = 1e4});
  EXPECT_EQ(result.regime, Regime::quasiperiodic);
  EXPECT_NEAR(result.exponents[0], 0, 2 * result.standard_errors[0]);
  EXPECT_TRUE(check(result, "pairing").passed);
  EXPECT_LT(check(result, "energy_drift").value, 1e-4);
  EXPECT_THAT(codes(result), IsEmpty());
}

TEST(Verdict, DoesNotTakeInstabilityForChaos) {
  const Result saddle = compute_spectrum(lorenz(28, {0, 0, 1}), {.time = 100});
  EXPECT_EQ(saddle.regime, Regime::fixed_point);
  EXPECT_THAT(codes(saddle), ElementsAre("UNSTABLE_ORBIT"));
  const Result escape = compute_spectrum(Model::parse("init x=1\nx'=x"), {.time = 20});
  EXPECT_EQ(escape.regime, Regime::undecided);
  EXPECT_THAT(codes(escape), ElementsAre("ORBIT_ESCAPING"));
}

TEST(Verdict, IsUndecidedWhenTheDataDoNotDecide) {
  EXPECT_EQ(compute_spectrum(lorenz(28), {.time = 5}).regime, Regime::undecided);
  const Model dying_cycle = Model::parse("init x=1\nx'=-y-x*(x^2+y^2)\ny'=x-y*(x^2+y^2)");
  const Result result = compute_spectrum(dying_cycle, {.time = 1e4});
  EXPECT_EQ(result.regime, Regime::undecided);
  EXPECT_FALSE(result.errors_reliable);
}

TEST(Verdict, DoesNotTakeASlowPhaseForRest) {
  // The period is 1.6 μ. Meanwhile x creeps at 2 / 3μ, far below the integrator's error in so short a time.
  const Model relaxation = Model::parse("init x=2\nx'=y\ny'=1e6*(1-x^2)*y-x");
  const Result creeping =
      compute_spectrum(relaxation, {.integrator = Integrator::runge_kutta, .time = 0.01, .transient = 0.001});
  EXPECT_EQ(creeping.regime, Regime::undecided);
  EXPECT_THAT(codes(creeping), Contains("TRANSIENT"));
  EXPECT_EQ(compute_spectrum(relaxation).regime, Regime::periodic);

  // The Oregonator slows down exponentially between its spikes, which come every 303 units of time.
  const Model oregonator =
      Model::parse("init x=1,y=2,z=3\nx'=77.27*(y+x*(1-8.375e-6*x-y))\ny'=(z-(1+x)*y)/77.27\nz'=0.161*(x-z)");
  EXPECT_NE(
      compute_spectrum(oregonator, {.integrator = Integrator::stiff, .time = 1000, .transient = 500}).regime,
      Regime::fixed_point);
}

TEST(Verdict, WaitsForTheSlowMotionOfAStiffModel) {
  for (const char* text : {"init y=1\nx'=-1e8*(x-y)\ny'=-y", "x'=-1e8*(x-y)\ny'=1-y", "x'=-1e8*(x-cos(t))",
                           "x'=-1e8*(x-y)\ny'=cos(t)-y"}) {
    const Result result = compute_spectrum(
        Model::parse(text), {.integrator = Integrator::runge_kutta, .time = 2e-4, .transient = 1e-4});
    EXPECT_EQ(result.regime, Regime::undecided) << text;
    EXPECT_FALSE(result.errors_reliable) << text;
  }
}

TEST(Defaults, CoverASlowForcing) {
  const Result result = compute_spectrum(Model::parse("init x=1\nx'=-(2+cos(1e-5*t))*x+1"));
  EXPECT_NEAR(result.exponents[0], -2, 0.01);
}

TEST(Defaults, DoNotTakeTheCrestOfAForcingForRest) {
  EXPECT_EQ(compute_spectrum(Model::parse("x'=-1e8*(x-cos(t))")).regime, Regime::periodic);
}

TEST(Defaults, WaitForALateStimulus) {
  const Result result = compute_spectrum(Model::parse("v'=v-v^3/3-w+0.5*heav(t-1e5)\nw'=0.08*(v+0.7-0.8*w)"));
  EXPECT_EQ(result.regime, Regime::periodic);
  EXPECT_GE(result.settings.transient, 1e5);
  EXPECT_THAT(codes(result), IsEmpty());
}

TEST(Verdict, CallsATorusByItsTurnsWhateverTheSteps) {
  const Result result =
      compute_spectrum(Model::parse("init x=1,u=1\nx'=y\ny'=-x\nu'=v\nv'=-2*u"), {.time = 1000});
  EXPECT_EQ(result.regime, Regime::quasiperiodic);
}

TEST(Verdict, FindsNoTorusInTheLogisticMap) {
  // Near each doubling of the period, the exponent of a cycle is too small to tell from zero.
  for (int point = 0; point < 1000; ++point) {
    const double r = 3.44 + 1.4e-4 * point;
    const Model model = Model::builtin("logistic", {.values = {{"r", r}}});
    EXPECT_NE(compute_spectrum(model, {.time = 1000, .transient = 1000}).regime, Regime::quasiperiodic) << r;
  }
}

TEST(Verdict, FindsNoTorusWhereEveryAreaShrinks) {
  // Hénon's cycle of period 2 doubles at a = 0.9125, and that of period 4 near 1.026.
  for (int point = 0; point < 1000; ++point) {
    const double a = 0.9 + 1.5e-4 * point;
    const Model model = Model::builtin("henon", {.values = {{"a", a}}});
    EXPECT_NE(compute_spectrum(model, {.time = 500, .transient = 200}).regime, Regime::quasiperiodic) << a;
  }
}

TEST(Verdict, SeldomTakesRosslersDoublingsForTori) {
  int tori = 0;
  for (int point = 0; point < 300; ++point) {
    const Model model = Model::builtin("rossler", {.values = {{"c", 2 + 0.02 * point}}});
    const Result result = compute_spectrum(model, {.time = 2000, .transient = 500, .count = 2});
    tori += result.regime == Regime::quasiperiodic ? 1 : 0;
  }
  // Only a second exponent within about 1/t of zero is beyond telling, which is under one point in 50.
  EXPECT_LT(tori, 6);
}

TEST(Verdict, SeesAnEscapeThroughItsSpikes) {
  const Result result =
      compute_spectrum(Model::builtin("rossler-hyperchaos", {.values = {{"a", 0.18}}}), {.time = 300});
  EXPECT_THAT(codes(result), Contains("ORBIT_ESCAPING"));
}

TEST(Derived, CountASteadyDecayHoweverShortTheRun) {
  EXPECT_EQ(compute_spectrum(Model::parse("x'=-x"), {.time = 1}).kaplan_yorke_dimension, 0);
}

TEST(Superstable, OrbitsHaveMinusInfinityEvenWhereRoundingMissesTheCriticalPoint) {
  for (const char* text : {"init x=0.3\nx(t+1)=2*x*(1-x)", "init x=3\nx(t+1)=(x+2/x)/2",
                           "init x=0.3\nx(t+1)=(1+sqrt(5))*x*(1-x)"}) {
    const Result result = compute_spectrum(Model::parse(text), {.time = 1000});
    EXPECT_THAT(result.exponents, ElementsAre(-kInfinity)) << text;
    EXPECT_THAT(codes(result), IsEmpty()) << text;
  }
  EXPECT_NEAR(compute_spectrum(Model::parse("x(t+1)=1+1e-16*x"), {.time = 1000}).exponents[0],
              std::log(1e-16), 1e-9);
}

TEST(Precision, IsMetOrReported) {
  const Result met = compute_spectrum(lorenz(28), {.precision = 5e-4});
  EXPECT_THAT(met.standard_errors, testing::Each(testing::Le(5e-4)));
  EXPECT_NEAR(met.exponents[0], kLorenz, 2e-3);
  EXPECT_THAT(codes(met), IsEmpty());
  const Result bounded = compute_spectrum(lorenz(28), {.time = 2000, .precision = 1e-5, .transient = 100});
  EXPECT_EQ(bounded.settings.time, 2000);
  EXPECT_THAT(codes(bounded), ElementsAre("PRECISION_NOT_REACHED"));
  const Result hopeless = compute_spectrum(Model::builtin("henon"), {.precision = 1e-9});
  ASSERT_THAT(codes(hopeless), ElementsAre("PRECISION_NOT_REACHED"));
  EXPECT_THAT(hopeless.warnings[0].message, testing::HasSubstr("bound on effort"));
}

TEST(Distrust, IsNotRaisedByChanceOnAChaoticMap) {
  int alarms = 0;
  for (int orbit = 0; orbit < 1000; ++orbit) {
    const Model henon = Model::builtin("henon", {.initial_state = {1e-5 * orbit, 0}});
    alarms += compute_spectrum(henon, {.time = 1000}).warnings.empty() ? 0 : 1;
  }
  EXPECT_LE(alarms, 1);
}

TEST(Distrust, OfTheStickyQuarticOrbit) {
  const Result result =
      compute_spectrum(Model::builtin("quartic", {.values = {{"alpha", 8}}}), {.time = 1e5});
  EXPECT_EQ(result.regime, Regime::chaotic);
  EXPECT_THAT(codes(result), ElementsAre("LONG_CORRELATIONS"));
  EXPECT_FALSE(result.errors_reliable);
}

TEST(Distrust, OfTransientChaos) {
  // Below ρ = 24.06 the Lorenz orbit wanders for a while, and then spirals into a focus.
  const Model model = lorenz(22.5, {1, 1, 20});
  const Result mixed = compute_spectrum(model, {.time = 5000});
  EXPECT_THAT(codes(mixed), Contains("TRANSIENT_CHAOS"));
  const Result settled = compute_spectrum(model);
  EXPECT_EQ(settled.regime, Regime::fixed_point);
  EXPECT_THAT(codes(settled), IsEmpty());
  EXPECT_NEAR(mixed.exponents[0], settled.exponents[0], 2 * mixed.standard_errors[0]);
}

TEST(Distrust, OfADyingTransient) {
  const Result result = compute_spectrum(Model::parse("init x=1e-9\nx'=x*(1-x)"), {.time = 100});
  EXPECT_THAT(codes(result), ElementsAre("TRANSIENT"));
  EXPECT_NEAR(result.exponents[0], -1, 2 * result.standard_errors[0]);
}

TEST(Distrust, OfAnOrbitThatStartsOnACriticalPoint) {
  const Model model = Model::parse("init x=0.5\nx(t+1)=3.9*x*(1-x)");
  const Result result = compute_spectrum(model, {.time = 1e4});
  EXPECT_THAT(result.exponents, ElementsAre(-kInfinity));
  EXPECT_THAT(codes(result), ElementsAre("SINGULAR_POINT"));
  EXPECT_GT(compute_spectrum(model).exponents[0], 0);
}

Forcing forcing_of(const std::string& text) {
  const Model model = Model::parse("par w=3, period=0.7\n" + text);
  return classify_forcing(model.definition(), ValueBinder(model.definition(), {}).bind({}).parameters)
      .forcing;
}

TEST(Forcing, IsReadOffTheEquations) {
  for (const char* text : {"x'=x*sin(w*t)", "x'=sin(x-w*t)+cos(2*t+1)", "x'=heav(mod(t,period)-0.2)",
                           "x'=(1-exp(-t))*sin(t)^2", "x(t+1)=x/2+cos(2*pi*t/7)"}) {
    EXPECT_EQ(forcing_of(text), Forcing::periodic) << text;
  }
  for (const char* text : {"x'=sin(t)*cos(sqrt(w)*t)", "x'=sin(t)+mod(t,1)", "x(t+1)=x/2+cos(t)"}) {
    EXPECT_EQ(forcing_of(text), Forcing::quasiperiodic) << text;
  }
  for (const char* text : {"x'=heav(t-1)*heav(2-t)", "x'=exp(-(t-5)^2)", "x'=x/(1+t)", "x'=tanh(w*t)"}) {
    EXPECT_EQ(forcing_of(text), Forcing::fading) << text;
  }
  for (const char* text : {"x'=t", "x'=sin(t^2)", "x'=t*sin(t)", "x'=sin(x*t)", "x'=exp(t)"}) {
    EXPECT_EQ(forcing_of(text), Forcing::irregular) << text;
  }
}

}  // namespace
}  // namespace lyap
