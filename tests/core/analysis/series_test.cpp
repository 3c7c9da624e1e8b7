#include <numbers>

#include "analysis/support.h"
#include "lyap/core/error.h"

namespace lyap::testing {
namespace {

constexpr std::string_view kBreathing = "x' = (1 + cos(t))*x\ny' = -2*y";

using SeriesBy = EachMethod;
INSTANTIATE_TEST_SUITE_P(All, SeriesBy, all_methods(), method_name);

FiniteTimeExponents windows_of(const Result& result) {
  return result.finite_time.value_or(FiniteTimeExponents{});
}

Indicators indicators_of(const Model& model, Settings settings) {
  settings.indicators = true;
  return run(model, settings).indicators.value_or(Indicators{});
}

TEST_P(SeriesBy, TheHistoryMatchesAClosedFormAndIsBounded) {
  for (const double time : {30.0, 3000.0}) {
    const Result result = run(kBreathing, {.method = GetParam(), .time = time, .transient = 20});
    ASSERT_GT(result.history.size(), 10);
    EXPECT_LE(result.history.size(), 200);
    EXPECT_EQ(result.history.back().time, time);
    for (const HistoryPoint& point : result.history) {
      ASSERT_NEAR(point.exponents.at(0), 1 + (std::sin(20 + point.time) - std::sin(20.0)) / point.time, 1e-7);
    }
  }
}

TEST_P(SeriesBy, WindowsMatchAClosedForm) {
  const auto found =
      windows_of(run(kBreathing, {.method = GetParam(), .time = 7.5, .transient = 20, .window = 0.7}));
  EXPECT_EQ(found.window_count, 10);
  ASSERT_EQ(found.series.size(), 10);
  double end = 20;
  for (const WindowSample& sample : found.series) {
    end += 0.7;
    EXPECT_NEAR(sample.time, end, 1e-12);
    EXPECT_NEAR(sample.exponents.at(0), 1 + (std::sin(end) - std::sin(end - 0.7)) / 0.7, 1e-7);
    EXPECT_NEAR(sample.exponents.at(1), -2, 1e-7);
  }
}

TEST_P(SeriesBy, WindowsAverageToTheExponentsAndFillTheHistograms) {
  const Result result =
      run(Model::builtin("lorenz"), {.method = GetParam(), .time = 100, .transient = 10, .window = 0.1});
  const auto found = windows_of(result);
  ASSERT_EQ(found.series.size(), 1000);
  for (std::size_t j = 0; j < 3; ++j) {
    const Histogram& histogram = found.histograms.at(j);
    std::vector<std::uint64_t> counts(histogram.counts.size());
    const double width = (histogram.upper - histogram.lower) / static_cast<double>(counts.size());
    double sum = 0;
    for (const WindowSample& sample : found.series) {
      sum += sample.exponents[j];
      ++counts.at(static_cast<std::size_t>((sample.exponents[j] - histogram.lower) / width));
    }
    EXPECT_NEAR(sum / 1000, result.exponents[j], 1e-10);
    EXPECT_EQ(counts, histogram.counts);
    EXPECT_GE(counts.size(), 16);
  }
}

TEST(Windows, FollowTheOrderOfTheExponentsFromAnInvariantBasis) {
  const auto found =
      windows_of(run("x' = -2*x\ny' = y", {.time = 10, .basis = Basis::identity, .window = 1}));
  ASSERT_EQ(found.series.size(), 10);
  EXPECT_NEAR(found.series.back().exponents.at(0), 1, 1e-7);
  EXPECT_GT(found.histograms.at(0).lower, 0);
}

/// For the logistic map at r = 4, e^λ = 4|cos θ| over one iteration, with θ uniform.
TEST(Windows, AreThinnedWhileTheHistogramCountsThemAll) {
  const auto found =
      windows_of(run("x(t+1) = 4*x*(1 - x)\ninit x=0.3", {.time = 1e5, .window = 1, .samples = 100}));
  EXPECT_EQ(found.window_count, 100'000);
  EXPECT_LE(found.series.size(), 100);
  EXPECT_GE(found.series.size(), 50);
  const Histogram& histogram = found.histograms.at(0);
  const double width = (histogram.upper - histogram.lower) / static_cast<double>(histogram.counts.size());
  double edge = histogram.lower;
  double share = 0;
  for (const std::uint64_t count : histogram.counts) {
    edge += width;
    share += static_cast<double>(count) / 1e5;
    EXPECT_NEAR(share, std::asin(std::min(1.0, std::exp(edge) / 4)) * 2 / std::numbers::pi, 0.01);
  }
}

TEST(Windows, ThatCannotBeFilledAreRefusedOrReported) {
  EXPECT_THROW(run(kBreathing, {.time = 1, .window = 2}), InputError);
  EXPECT_THROW(run(kBreathing, {.time = 1, .window = 0}), InputError);
  EXPECT_THROW(run(kBreathing, {.time = 1, .window = 1e-15}), LimitError);
  EXPECT_THROW(run(Model::builtin("henon"), {.time = 10, .window = 1.5}), InputError);
  EXPECT_TRUE(warns(run(Model::builtin("henon"), {.precision = 0.01, .window = 1e12}), "NO_WINDOWS"));
  EXPECT_TRUE(warns(run("x(t+1) = 2*x*(1 - x)\ninit x=0.5", {.time = 10, .window = 1}), "SINGULAR_WINDOWS"));
}

TEST_P(SeriesBy, TheOrbitAndItsLocalExponentMatchAClosedForm) {
  const Result result =
      run("x' = (1 + cos(t))*x\ny' = -2*y\ninit x=1",
          {.method = GetParam(), .time = 10, .transient = 20, .orbit = true, .samples = 100});
  ASSERT_EQ(result.orbit.size(), 100);
  double time = 20;
  for (const OrbitSample& sample : result.orbit) {
    EXPECT_NEAR(sample.time, time, 1e-12);
    EXPECT_NEAR(std::log(sample.state.at(0)), time + std::sin(time), 1e-7);
    EXPECT_NEAR(sample.local_exponent, 1 + std::cos(time), 2e-3);
    time += 0.1;
  }
}

TEST(SampledOrbit, OfALongMapIsConsecutiveIterations) {
  const auto orbit = run("x(t+1) = 3.9*x*(1 - x)\ninit x=0.3", {.time = 54321, .orbit = true}).orbit;
  ASSERT_EQ(orbit.size(), 10'000);
  for (std::size_t s = 1; s < orbit.size(); ++s) {
    const double x = orbit[s - 1].state[0];
    ASSERT_NEAR(orbit[s].state[0], 3.9 * x * (1 - x), 1e-14);
    ASSERT_NEAR(std::exp(orbit[s - 1].local_exponent), std::abs(3.9 * (1 - 2 * x)), 1e-13);
  }
}

TEST(SampledOrbit, OfALongFlowIsCloseEnoughToDraw) {
  for (const Settings& settings :
       {Settings{.time = 5000, .orbit = true}, {.precision = 5e-3, .orbit = true}}) {
    const auto orbit = run(Model::builtin("lorenz"), settings).orbit;
    ASSERT_GT(orbit.size(), 9000);
    // A loop of the attractor takes about 0.75.
    const double spacing = orbit[1].time - orbit[0].time;
    EXPECT_LT(spacing, 0.025);
    EXPECT_GT(spacing, 0.005);
    double sum = 0;
    for (const OrbitSample& sample : orbit) sum += sample.local_exponent;
    EXPECT_NEAR(sum / static_cast<double>(orbit.size()), 0.9, 0.15);
  }
}

/// The axes become (e^t, 0) and (e^t − e^(−2t), e^(−2t)).
TEST_P(SeriesBy, IndicatorsMatchAClosedFormFarBelowRounding) {
  const auto found = indicators_of(Model::parse("x' = x + 3*y\ny' = -2*y"),
                                   {.method = GetParam(), .time = 400, .basis = Basis::identity});
  ASSERT_GT(found.series.size(), 100);
  EXPECT_EQ(found.last.time, 400);
  for (const IndicatorSample& sample : found.series) {
    const double small = std::exp(-3 * sample.time);
    const double norm = std::hypot(1 - small, small);
    const double gali = -3 * sample.time / std::numbers::ln10 - std::log10(norm);
    ASSERT_NEAR(sample.log10_gali.at(0), gali, 1e-5);
    ASSERT_NEAR(sample.log10_sali.value_or(0), gali + std::log10(2 / (1 + (1 - small) / norm)) / 2, 1e-5);
    ASSERT_NEAR(sample.megno, sample.time / 2, 1e-5);
  }
}

Model henon_heiles(double start) {
  return Model::builtin("henon-heiles", {.values = {{"y0", start}}});
}

/// On a torus of two dimensions GALI₂ stays, and GALI₃ and GALI₄ fall as t⁻² and t⁻⁴ (Skokos, Bountis and
/// Antonopoulos, Physica D 231, 30, 2007).
TEST_P(SeriesBy, IndicatorsShowATorus) {
  const auto early = indicators_of(henon_heiles(0.1), {.method = GetParam(), .time = 1000}).last;
  const auto late = indicators_of(henon_heiles(0.1), {.method = GetParam(), .time = 10'000}).last;
  EXPECT_NEAR(late.megno, 2, 0.1);
  EXPECT_GT(late.log10_sali.value_or(-9), -3);
  ASSERT_EQ(late.log10_gali.size(), 3);
  EXPECT_NEAR(late.log10_gali[1] - early.log10_gali[1], -2, 1);
  EXPECT_NEAR(late.log10_gali[2] - early.log10_gali[2], -4, 1);
}

TEST_P(SeriesBy, IndicatorsShowChaos) {
  const Result result = run(henon_heiles(-0.25), {.method = GetParam(), .time = 5000, .indicators = true});
  const IndicatorSample last = result.indicators.value_or(Indicators{}).last;
  const double decades = result.exponents.at(0) * 5000 / std::numbers::ln10;
  EXPECT_GT(last.megno, 20);
  EXPECT_NEAR(last.log10_sali.value_or(0), -decades, 6);
  EXPECT_NEAR(last.log10_gali.at(2), -4 * decades, 10);
}

TEST(Indicators, MegnoIsTwoOnATorusAfterATransientAndZeroWithoutShear) {
  EXPECT_NEAR(indicators_of(henon_heiles(0.1), {.time = 20'000, .transient = 500, .count = 1}).last.megno, 2,
              0.15);
  EXPECT_NEAR(indicators_of(Model::parse("x' = y\ny' = -4*x\ninit x=1"), {.time = 2e4}).last.megno, 0, 0.02);
}

/// The first axis has the length |cos 2t, 2 sin 2t|.
TEST(Indicators, MegnoMatchesItsDefinitionWhenSegmentsAreShort) {
  constexpr double kStep = 1e-4;
  double weighted_growth = 0;
  double megno = 0;
  for (int i = 0; i < 200'000; ++i) {
    const double t = (i + 0.5) * kStep;
    const double gain = kStep * t * 3 * std::sin(4 * t) / (1 + 3 * std::pow(std::sin(2 * t), 2));
    megno += kStep * 2 * (weighted_growth + gain / 2) / t / 20;
    weighted_growth += gain;
  }
  const Settings settings{.time = 20, .interval = 0.01, .basis = Basis::identity};
  EXPECT_NEAR(indicators_of(Model::parse("x' = y\ny' = -4*x"), settings).last.megno, megno, 1e-4);
}

TEST(Indicators, OfOneVariableAreMegnoAlone) {
  const auto last = indicators_of(Model::parse("x(t+1) = mod(3*x, 1)\ninit x=0.1"), {.time = 100}).last;
  EXPECT_FALSE(last.log10_sali);
  EXPECT_TRUE(last.log10_gali.empty());
  EXPECT_NEAR(last.megno, 50 * std::log(3.0), 1e-9);
}

TEST_P(SeriesBy, IndicatorsInASweepTellChaosFromATorus) {
  const auto rows = rows_of(Sweep(henon_heiles(0), {.method = GetParam(), .time = 3000, .indicators = true},
                                  {.axes = {{"y0", -0.25, 0.1, 2}}}));
  ASSERT_EQ(rows.size(), 2);
  const IndicatorSample chaotic = rows[0].indicators.value_or(IndicatorSample{});
  const IndicatorSample regular = rows[1].indicators.value_or(IndicatorSample{});
  EXPECT_GT(chaotic.megno, 10);
  EXPECT_LT(chaotic.log10_sali.value_or(0), -12);
  EXPECT_NEAR(regular.megno, 2, 0.2);
  const IndicatorSample single = indicators_of(henon_heiles(0.1), {.method = GetParam(), .time = 3000}).last;
  EXPECT_NEAR(regular.log10_sali.value_or(0), single.log10_sali.value_or(9), 1e-4);
}

TEST(Indicators, InASweepOfAMapTellChaosFromATorus) {
  const auto rows = rows_of(
      Sweep(Model::builtin("standard-map"), {.time = 5000, .indicators = true}, {.axes = {{"K", 0, 7, 2}}}));
  ASSERT_EQ(rows.size(), 2);
  EXPECT_NEAR(rows[0].indicators.value_or(IndicatorSample{}).megno, 2, 0.05);
  // Chirikov's estimate of the exponent is ln(K/2).
  EXPECT_NEAR(rows[1].indicators.value_or(IndicatorSample{}).megno / 2500, std::log(3.5), 0.1);
}

}  // namespace
}  // namespace lyap::testing
