// Stiff models through the public interface. Unless a closed form is given, the expected values are SciPy's
// (LSODA or DOP853 at 1e-11 or less), with the divergence or the tangent vectors integrated alongside.

#include <bit>
#include <numbers>

#include "analysis/support.h"
#include "lyap/core/error.h"

namespace lyap::testing {
namespace {

constexpr std::string_view kUnresolved = "UNRESOLVED_EXPONENT";

Model van_der_pol(double mu) {
  return Model::parse("par mu=1\ninit x=2\nx' = y\ny' = mu*(1 - x^2)*y - x", {.values = {{"mu", mu}}});
}

/// Lorenz's system, in which x sees y through a chain of four fast followers.
constexpr std::string_view kChainedLorenz = R"(
  init y=1
  x' = 10*(d - x)
  y' = x*(28 - z) - y
  z' = x*y - 8/3*z
  a' = 1e15*(y - a)
  b' = 1e13*(a - b)
  c' = 1e11*(b - c)
  d' = 1e9*(c - d))";

/// The rates are −1, −k and −100 k.
constexpr std::string_view kCascade = "par k=1e6\nx' = -100*k*(x - y)\ny' = -k*(y - z)\nz' = cos(t) - z";

/// The automatic integrator must turn stiff by itself.
Result run_stiff(const Model& model, const Settings& settings) {
  Result result = run(model, settings);
  EXPECT_EQ(result.settings.integrator, Integrator::stiff);
  return result;
}

/// The first `count` exponents have error bars, and the rest are flagged.
void expect_resolved(const Result& result, std::size_t count) {
  for (std::size_t j = 0; j < result.standard_errors.size(); ++j) {
    EXPECT_EQ(std::isfinite(result.standard_errors[j]), j < count) << j;
  }
  EXPECT_EQ(warns(result, kUnresolved), count < result.exponents.size()) << warning_codes(result);
}

TEST(StiffModels, VanDerPolOverWholePeriods) {
  const Result result = run_stiff(van_der_pol(1000), {.time = 100 * 1614.4011255, .transient = 2000});
  EXPECT_NEAR(result.exponents.at(0), 0, 1e-8);
  EXPECT_NEAR(result.exponents.at(1), -1788.26276, 1e-3);
  EXPECT_EQ(result.regime, Regime::periodic);
  expect_resolved(result, 1);
}

/// On the slow branches dt = μ (1/x − x) dx, so the mean divergence tends to −μ (3/4 + ln 2) / (3/2 − ln 2).
/// The phase difference locks where 2 sin δ = 0.3, and relaxes at the rate 2 cos δ.
TEST(StiffModels, LockedPhasesAreNotTakenForOne) {
  const Result result =
      compute_spectrum(Model::parse("init a=1\na' = 1 + sin(b - a)\nb' = 1.3 + sin(a - b)"));
  EXPECT_NEAR(result.exponents.at(1), -2 * std::sqrt(1 - 0.15 * 0.15), 1e-5);
  EXPECT_TRUE(result.warnings.empty());
}

TEST(StiffModels, VanDerPolWithNoSettingsIsALimitCycle) {
  for (const double mu : {1e3, 1e5, 1e7}) {
    const Result result = run_stiff(van_der_pol(mu), {});
    EXPECT_EQ(result.regime, Regime::periodic) << mu;
    EXPECT_NEAR(result.exponents.at(0), 0, 3 * result.standard_errors.at(0)) << mu;
    const double ln2 = std::numbers::ln2;
    EXPECT_NEAR(result.exponents.at(1) / mu, -(0.75 + ln2) / (1.5 - ln2), 0.15) << mu;
  }
}

/// Each jump amplifies the tangent vector's error by μ².
TEST(StiffModels, RelaxationJumpsDoNotPassForChaos) {
  for (const double mu : {1e4, 1e6}) {
    const Result result = run_stiff(van_der_pol(mu), {.time = 200 * mu, .transient = 2 * mu, .count = 1});
    // The speed along the slow branches, and so the vector's length, changes by a small factor.
    EXPECT_NEAR(result.exponents.at(0) * 200 * mu, 0, 2) << mu;
    EXPECT_NE(result.regime, Regime::chaotic);
    EXPECT_FALSE(warns(result, "UNSTABLE_ORBIT"));
    expect_resolved(result, 1);
  }
}

/// In Liénard's coordinates the jumps amplify nothing, and the exponent is the same.
TEST(StiffModels, ForcedRelaxationJumpsDoNotPassForChaos) {
  const double period = 1e5 * std::numbers::pi / 2;
  const Settings settings{.time = 40 * period, .transient = 15 * period, .count = 1};
  const Result plain =
      run_stiff(Model::parse("init x=2\nx' = y\ny' = 1e5*(1 - x^2)*y - x + cos(4e-5*t)/2"), settings);
  const Result lienard =
      run_stiff(Model::parse("init x=2\nx' = 1e5*(x - x^3/3 - w)\nw' = (x - cos(4e-5*t)/2)/1e5"), settings);
  EXPECT_LT(lienard.exponents.at(0), 0);
  EXPECT_NEAR(plain.exponents.at(0) / lienard.exponents.at(0), 1, 1e-3);
  EXPECT_EQ(plain.regime, Regime::periodic);
}

/// The modes of a chain of 100 cells decay at 4 D sin²(π j / 202), and a slow variable drives it.
TEST(StiffModels, ALargeSparseSystemTurnsStiffEarly) {
  const Model chain =
      Model::parse("u0 = s\nu101 = 0\ns' = -s\ninit s=1\nu[1..100]' = 1e8*(u[j-1] - 2*u[j] + u[j+1])");
  const Result result = run_stiff(chain, {.time = 10, .transient = 1, .count = 2});
  EXPECT_NEAR(result.exponents.at(0), -1, 1e-6);
  EXPECT_NEAR(result.exponents.at(1) / (4e8 * std::pow(std::sin(std::numbers::pi / 202), 2)), -1, 0.02);
  EXPECT_LT(result.effort.steps, 30'000);
  expect_resolved(result, 1);
}

TEST(StiffModels, RobertsonKeepsItsMassAndItsTinyConcentration) {
  const Model robertson = Model::parse(R"(
    init a=1
    a' = -0.04*a + 1e4*b*c
    b' = 0.04*a - 1e4*b*c - 3e7*b^2
    c' = 3e7*b^2)");
  for (const double tolerance : {1e-8, 1e-13}) {
    const Result result = run_stiff(robertson, {.time = 1e6, .tolerance = tolerance});
    EXPECT_NEAR(result.final_state.at(0) / 2.031483925e-3, 1, 1e-7);
    EXPECT_NEAR(result.final_state.at(1) / 8.142277784e-9, 1, 1e-7);
    EXPECT_NEAR(result.exponents.at(0), 0, 2e-6);
    EXPECT_NEAR(std::reduce(result.exponents.begin(), result.exponents.end()), -9904.206111, 1e-3);
    EXPECT_LT(result.effort.steps, 50'000);
    expect_resolved(result, 2);
  }
}

TEST(StiffModels, TheOregonatorHasItsFloquetExponents) {
  const Model oregonator = Model::parse(R"(
    init x=1, y=2, z=3
    x' = 77.27*(y + x*(1 - 8.375e-6*x - y))
    y' = (z - (1 + x)*y)/77.27
    z' = 0.161*(x - z))");
  const Result result = run_stiff(oregonator, {.time = 10 * 302.85804403, .transient = 1000});
  EXPECT_NEAR(result.exponents.at(0), 0, 1e-7);
  EXPECT_NEAR(result.exponents.at(1), -0.50199751, 1e-7);
  EXPECT_NEAR(result.exponents.at(2), -24665.525936 + 0.501998, 1e-3);
  EXPECT_EQ(result.regime, Regime::periodic);
  expect_resolved(result, 2);
}

TEST(StiffModels, HodgkinHuxleyIsResolvedByEitherKindOfStep) {
  const Vector floquet = {0, -0.177838128, -1.84386845, -8.15526458};
  for (const Integrator integrator : {Integrator::automatic, Integrator::stiff}) {
    const Result result = run(Model::builtin("hodgkin-huxley"),
                              {.integrator = integrator, .time = 10 * 14.63620999, .transient = 200});
    EXPECT_EQ(result.settings.integrator == Integrator::stiff, integrator == Integrator::stiff);
    for (std::size_t j = 0; j < 4; ++j) EXPECT_NEAR(result.exponents.at(j), floquet[j], 1e-6);
    expect_resolved(result, 4);
  }
}

TEST(StiffModels, ManyFastScalesLeaveLorenzAsItWas) {
  const Vector state = run(Model::builtin("lorenz"), {.time = 10, .tolerance = 1e-13}).final_state;
  for (const std::uint32_t count : {2, 5, 7}) {
    const Result result = run_stiff(Model::parse(kChainedLorenz), {.time = 10, .count = count});
    for (std::size_t i = 0; i < 3; ++i) EXPECT_NEAR(result.final_state.at(i), state[i], 1e-5);
    expect_resolved(result, std::min(count, 3U));
    if (count < 7) continue;
    EXPECT_NEAR(result.exponents[3], -1e9, 1e6);
    EXPECT_NEAR(result.exponents[6], -1e15, 1e12);
  }
}

TEST(StiffModels, AQuietOrbitThatIsCheapKeepsEveryExponent) {
  for (const std::string_view text :
       {"init x=1\nx' = -x", "init x=0.1\nx' = x*(1 - x)", "init r=0.5\nr' = r*(1 - r^2)\nphase' = 1",
        "init s=0.99, i=0.01\ns' = -s*i\ni' = s*i - i/3\nr' = i/3"}) {
    const Result result = run(text, {});
    EXPECT_NE(result.settings.integrator, Integrator::stiff) << text;
    expect_resolved(result, result.exponents.size());
  }
}

TEST(StiffModels, AFollowerOfSlowForcingIsLockedToIt) {
  const Result result = run_stiff(Model::parse("x' = -1e8*(x - cos(t))"), {});
  EXPECT_NEAR(result.exponents.at(0), -1e8, 1);
  EXPECT_EQ(result.regime, Regime::periodic);
}

TEST(StiffModels, TheFastExponentIsTheOneFlaggedFromAnInvariantBasis) {
  const Result result =
      run_stiff(Model::parse("x' = -1e8*x\ny' = -y"), {.time = 100, .basis = Basis::identity});
  EXPECT_NEAR(result.exponents.at(0), -1, 1e-7);
  expect_resolved(result, 1);
}

TEST(StiffModels, AFastOscillationIsNotStiff) {
  const Result result = run("x' = y\ny' = -1e6*x\nz' = -z", {});
  EXPECT_NE(result.settings.integrator, Integrator::stiff);
  EXPECT_NEAR(result.exponents.at(2), -1, 1e-4);
  expect_resolved(result, 3);
}

/// Between resets v′ = 2 − v, so the period is ln 2.
TEST(StiffModels, CrossResets) {
  const Model neuron = Model::parse("v' = 2 - w\nw' = 1e9*(v - w)\nu' = v - 3*u\nglobal 1 v - 1 {v=0}");
  const Result result = run_stiff(neuron, {.time = 20 * std::numbers::ln2, .transient = 10, .count = 2});
  EXPECT_NEAR(result.exponents.at(0), 0, 1e-6);
  EXPECT_NEAR(result.exponents.at(1), -3, 1e-6);
  expect_resolved(result, 2);
}

TEST(StiffModels, HaveVectorsAndWindows) {
  const Result result = run_stiff(Model::parse(kCascade), {.time = 100,
                                                           .transient = 1,
                                                           .eigenvectors = true,
                                                           .covariant_vectors = true,
                                                           .window = 10,
                                                           .samples = 20});
  EXPECT_LT(misalignment(result.eigenvectors.at(0).components, {0, 0, 1}), 1e-8);
  EXPECT_NEAR(result.eigenvectors.at(1).exponent, -1e6, 1e3);
  EXPECT_NEAR(result.finite_time.value_or(FiniteTimeExponents{}).series.at(3).exponents.at(0), -1, 1e-7);
  const auto samples = result.covariant_vectors.value_or(CovariantVectors{}).samples;
  ASSERT_GT(samples.size(), 10);
  const std::vector<Vector> modes = {{1 + 1e-6 + 1e-8, 1 + 1e-6, 1}, {1, 0.99, 0}, {1, 0, 0}};
  for (const CovariantSample& sample : samples) {
    for (std::size_t j = 0; j < 3; ++j) ASSERT_LT(misalignment(sample.covariant.at(j), modes[j]), 1e-7) << j;
  }
}

TEST(StiffModels, EachPointOfASweepChoosesForItself) {
  const Settings settings{.time = 200, .transient = 30};
  const auto rows = rows_of(Sweep(Model::parse(kCascade), settings, {.axes = {{"k", 10, 1e13, 4, true}}}));
  ASSERT_EQ(rows.size(), 4);
  for (const SweepRow& row : rows) {
    const double k = row.values[0];
    const bool is_flagged = std::ranges::count(row.warning_codes, kUnresolved) > 0;
    EXPECT_NEAR(row.exponents.at(0), -1, 1e-7) << k;
    EXPECT_NEAR(row.exponents.at(1) / k, -1, is_flagged ? 1e-3 : 1e-7) << k;
    EXPECT_EQ(std::isinf(row.standard_errors.at(2)), is_flagged) << k;
    EXPECT_EQ(is_flagged, k > 1000) << k;
  }
}

TEST(StiffModels, AnEnsembleKeepsTheFlag) {
  expect_resolved(run(Model::parse(kCascade), {.time = 50, .trajectories = 3}), 1);
}

/// Every piece of work is followed by a checkpoint at first, so that some fall within the trial. A trial
/// starts again after a restart, so later ones are rarer.
TEST(StiffModels, ResumeWithTheSameBitsAroundTheChange) {
  for (const Model& model : {van_der_pol(1e5), Model::parse(kCascade)}) {
    const Settings settings{.time = model.summary().is_autonomous ? 1e6 : 100};
    lyap::Run current(model, settings);
    for (unsigned piece = 1; !current.advance({}); ++piece) {
      if (piece > 20 && !std::has_single_bit(piece)) continue;
      lyap::Run next(model, settings);
      next.restore(current.checkpoint());
      current = std::move(next);
    }
    const Result expected = run_stiff(model, settings);
    EXPECT_EQ(current.result().exponents, expected.exponents);
    EXPECT_EQ(current.result().final_state, expected.final_state);
    EXPECT_EQ(current.result().effort.steps, expected.effort.steps);
    EXPECT_TRUE(warns(current.result(), kUnresolved));
  }
}

TEST(StiffModels, EndWithTheirCause) {
  EXPECT_EQ(compute_spectrum(Model::parse("init x=1\nx' = x\nw' = 1e8*(x - w)"), {.time = 1000}).status,
            Status::diverged);
  const Result root =
      compute_spectrum(Model::parse("init x=1\nx' = -1\nw' = 1e8*(sqrt(x) - w)"), {.time = 100});
  EXPECT_EQ(root.status, Status::domain_error);
  EXPECT_NEAR(root.final_time, 1, 1e-6);
  EXPECT_LT(root.effort.steps, 100'000);
}

TEST(StiffModels, NeedTheStandardMethodAndSaySo) {
  EXPECT_THROW(run(van_der_pol(1e6), {.method = Method::angles, .integrator = Integrator::stiff}),
               InputError);
  const Result result = compute_spectrum(van_der_pol(1e6), {.method = Method::differential, .time = 1e8});
  EXPECT_EQ(result.status, Status::stalled);
  EXPECT_NE(result.failure.find("stiff"), std::string::npos) << result.failure;
}

}  // namespace
}  // namespace lyap::testing
