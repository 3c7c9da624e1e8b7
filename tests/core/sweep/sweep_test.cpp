#include "lyap/core/sweep.h"

#include <gmock/gmock.h>

#include "support.h"

namespace lyap::test {
namespace {

using testing::HasSubstr;

std::vector<SweepRow> rows_of(const Model& model, const Settings& settings, const Grid& grid) {
  const Sweep sweep(model, settings, grid);
  std::vector<SweepRow> rows;
  std::vector<double> carried;
  for (std::uint64_t chunk = 0; chunk < sweep.chunk_count(); ++chunk) {
    ChunkRun run = sweep.start(chunk, carried);
    while (!run.advance({})) {
    }
    carried = run.result().carried_state;
    EXPECT_EQ(rows.size(), sweep.first_point(chunk));
    std::ranges::copy(run.result().rows, std::back_inserter(rows));
  }
  EXPECT_EQ(rows.size(), sweep.point_count());
  return rows;
}

TEST(Sweep, TheLogisticMapMatchesItsClosedForms) {
  int checked = 0;
  for (const SweepRow& row :
       rows_of(Model::builtin("logistic"), {.time = 2000, .transient = 5000}, {{{"r", 1.11, 4.51, 171}}})) {
    const double r = row.values[0];
    EXPECT_EQ(row.status, r > 4 ? Status::diverged : Status::ok) << r;
    if (r > 3.44) continue;
    const double right = r < 3 ? std::log(std::fabs(2 - r)) : std::log(std::fabs(4 + 2 * r - r * r)) / 2;
    EXPECT_TRUE(are_near(row.exponents, {right}, 1e-9)) << r;
    ++checked;
  }
  EXPECT_EQ(checked, 117);
}

TEST(Sweep, DivergingPointsDoNotDisturbTheirNeighbours) {
  const Model model = Model::parse("par k=0\ninit x=0.01, y=0.01, z=0.01\nx'=y\ny'=z\nz'=k - 7*y + x^2 - z");
  const std::vector<SweepRow> rows = rows_of(model, {.time = 3000, .transient = 200}, {{{"k", -1, 1, 22}}});
  for (const SweepRow& row : rows) EXPECT_EQ(row.status, row.values[0] > 0 ? Status::diverged : Status::ok);
  // The real parts of the roots of s³ + s² + 7s + 2.
  EXPECT_TRUE(are_near(rows[0].exponents, {-0.2944, -0.3528, -0.3528}, 1e-3));
}

TEST(Sweep, EachPointAgreesWithItsSingleRun) {
  struct Case {
    const char* builtin;
    Axis axis;
    Settings settings;
  };
  std::vector<Case> cases{{"lorenz", {"rho", 20, 30, 11}, {.time = 5}},
                          {"lorenz", {"rho", 20, 30, 9}, {.method = Method::angles, .time = 5}},
                          {"lorenz", {"x", -1, 1, 5}, {.time = 5, .count = 2}},
                          {"lorenz", {"rho", 20, 30, 5}, {.integrator = Integrator::stiff, .time = 2}},
                          {"pendulum", {"drive", 0.1, 2, 9, true}, {.time = 20}},
                          {"hodgkin-huxley", {"I", 5, 20, 9}, {.time = 20}},
                          {"izhikevich", {"d", -16, -12, 5}, {.time = 50}},
                          {"lorenz-96", {"F", 4, 8, 5}, {.time = 1, .count = 9}},
                          {"henon", {"a", 1, 1.4, 40}, {.time = 20}}};
  for (const Method method : {Method::standard, Method::differential, Method::angles}) {
    for (const Integrator integrator :
         {Integrator::taylor, Integrator::runge_kutta, Integrator::symplectic}) {
      cases.push_back(
          {"quartic", {"alpha", 2, 10, 9}, {.method = method, .integrator = integrator, .time = 5}});
    }
  }
  for (const auto& [builtin, axis, settings] : cases) {
    for (const SweepRow& row : rows_of(Model::builtin(builtin), settings, {{axis}})) {
      const Result single =
          compute_spectrum(Model::builtin(builtin, {{{axis.name, row.values[0]}}}), settings);
      ASSERT_EQ(row.status, Status::ok) << builtin;
      EXPECT_TRUE(are_near(row.exponents, single.exponents, 1e-8))
          << builtin << " " << name_of(settings.method, settings.integrator);
    }
  }
}

TEST(Sweep, TheLastAxisVariesFastestAndDerivedValuesFollow) {
  const Model model = Model::parse("par a=1, b=1\n!c=a*b\nx' = -c*x");
  const std::vector<SweepRow> rows = rows_of(model, {.time = 1}, {{{"a", 1, 2, 2}, {"b", 0.01, 1, 3, true}}});
  const std::vector<std::vector<double>> values{{1, 0.01}, {1, 0.1}, {1, 1}, {2, 0.01}, {2, 0.1}, {2, 1}};
  for (std::size_t i = 0; i < values.size(); ++i) {
    EXPECT_EQ(rows.at(i).index, i);
    EXPECT_TRUE(are_near(rows[i].values, values[i], 1e-15));
    EXPECT_TRUE(are_near(rows[i].exponents, {-values[i][0] * values[i][1]}, 1e-8));
  }
}

/// x′ = a + x − x³ has two attractors at a = 0.231, with exponents 1 − 3x² at x = 1.1 and at x ≈ −0.854.
TEST(Sweep, ContinuationFollowsOneAttractor) {
  const Model model = Model::parse("par a=0\ninit x=1\nx' = a + x - x^3");
  const Settings settings{.time = 10, .transient = 50};
  const Axis axis{"a", -1, 0.231, 40};
  const double lower = (-1.1 - std::sqrt(0.37)) / 2;
  EXPECT_TRUE(
      are_near(rows_of(model, settings, {{axis}, true}).back().exponents, {1 - 3 * lower * lower}, 1e-6));
  EXPECT_TRUE(
      are_near(rows_of(model, settings, {{axis}, false}).back().exponents, {1 - 3 * 1.1 * 1.1}, 1e-6));
}

TEST(Sweep, AChunkDoesNotDependOnItsSlices) {
  const Sweep sweep(Model::builtin("lorenz"), {.time = 300}, {{{"rho", 0.5, 200, 400}}});
  ChunkRun sliced = sweep.start(1);
  while (!sliced.advance({})) {
  }
  ChunkRun whole = sweep.start(1);
  ASSERT_TRUE(whole.advance(std::chrono::minutes(5)));
  ASSERT_GT(whole.result().rows.size(), 8);
  for (std::size_t i = 0; i < whole.result().rows.size(); ++i) {
    EXPECT_EQ(sliced.result().rows[i].exponents, whole.result().rows[i].exponents);
  }
}

TEST(Sweep, BadGridsAreRefusedByName) {
  const auto refusal = [](const Grid& grid) {
    return refusal_of([&] { Sweep(Model::builtin("lorenz"), {}, grid); });
  };
  EXPECT_THAT(refusal({{{"roh", 1, 2, 3}}}), HasSubstr("rho"));
  EXPECT_THAT(refusal({{{"rho", 1, 2, 0}}}), HasSubstr("point"));
  EXPECT_THAT(refusal({{{"rho", -1, 2, 3, true}}}), HasSubstr("logarithmic"));
  EXPECT_THAT(refusal({{{"rho", 1, 2, 3}, {"rho", 1, 2, 3}}}), HasSubstr("twice"));
  EXPECT_THAT(refusal({{{"rho", 1, 2, 1'000'000}, {"beta", 1, 2, 1'000'000}}}), HasSubstr("limit"));
}

}  // namespace
}  // namespace lyap::test
