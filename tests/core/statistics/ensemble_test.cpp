#include "lyap/core/ensemble.h"

#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "lyap/core/run.h"
#include "statistics/inspect.h"

namespace lyap {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

SweepRow chaotic_row(double exponent, double error) {
  return {.exponents = {exponent}, .standard_errors = {error}, .regime = Regime::chaotic};
}

Result average(const std::vector<SweepRow>& rows, std::size_t chunk_size = 7) {
  EnsembleAverage ensemble(Model::parse("x(t+1)=4*x*(1-x)"),
                           {.trajectories = static_cast<std::uint32_t>(rows.size())});
  ChunkResult chunk;
  for (const SweepRow& row : rows) {
    chunk.rows.push_back(row);
    if (chunk.rows.size() == chunk_size) {
      ensemble.add(chunk);
      chunk.rows.clear();
    }
  }
  ensemble.add(chunk);
  return ensemble.result();
}

std::vector<SweepRow> scattered_rows(std::size_t count) {
  std::mt19937 random(count);
  std::vector<SweepRow> rows(count);
  std::ranges::generate(rows, [&] { return chaotic_row(std::normal_distribution(0.5, 0.01)(random), 0.01); });
  return rows;
}

TEST(Ensemble, ErrorFallsAsTheRootOfTheCount) {
  const Result result = average(scattered_rows(10'000));
  EXPECT_NEAR(result.standard_errors[0], 1e-4, 5e-6);
  EXPECT_NEAR(result.exponents[0], 0.5, 4e-4);
  EXPECT_EQ(result.regime, Regime::chaotic);
  EXPECT_EQ(result.members.size(), 1000U);
  EXPECT_THAT(codes(result), IsEmpty());
}

TEST(Ensemble, DoesNotDependOnTheChunks) {
  const std::vector<SweepRow> rows = scattered_rows(100);
  EXPECT_EQ(average(rows, 1).exponents, average(rows, 64).exponents);
  EXPECT_EQ(average(rows, 1).standard_errors, average(rows, 64).standard_errors);
}

TEST(Ensemble, KeepsAnErrorThatAllOrbitsShare) {
  EXPECT_NEAR(average(std::vector(100, chaotic_row(0.5, 0.01))).standard_errors[0], 0.01, 1e-4);
}

TEST(Ensemble, NoticesOneOrbitOnAnotherAttractor) {
  std::vector<SweepRow> rows = scattered_rows(200);
  rows[150] = chaotic_row(0.2, 0.01);
  const Result result = average(rows);
  EXPECT_THAT(codes(result), ElementsAre("ORBITS_DISAGREE"));
  EXPECT_FALSE(result.errors_reliable);
  EXPECT_FALSE(result.lyapunov_time);
}

TEST(Ensemble, AveragesTheSurvivorsAndSaysSo) {
  const Result result = average({{.status = Status::diverged}, chaotic_row(0.5, 0.1), chaotic_row(0.7, 0.1)});
  EXPECT_EQ(result.status, Status::ok);
  EXPECT_DOUBLE_EQ(result.exponents[0], 0.6);
  EXPECT_THAT(codes(result), ElementsAre("ORBITS_FAILED"));
}

TEST(Ensemble, PassesOnAFailedCheckButNotARareAlarm) {
  std::vector<SweepRow> rows = scattered_rows(100);
  rows[3].warning_codes = {"TRANSIENT"};
  EXPECT_THAT(codes(average(rows)), IsEmpty());
  rows[4].warning_codes = {"SUM_MISMATCH"};
  EXPECT_THAT(codes(average(rows)), ElementsAre("SUM_MISMATCH"));
}

TEST(Ensemble, OfLorenzOrbitsAgrees) {
  const Result result =
      compute_spectrum(Model::builtin("lorenz"), {.time = 1000, .transient = 100, .trajectories = 64});
  EXPECT_NEAR(result.exponents[0], 0.9056, 4 * result.standard_errors[0]);
  EXPECT_LT(result.standard_errors[0], 1e-3);
  EXPECT_NEAR(result.kaplan_yorke_dimension.value_or(0), 2.062, 0.001);
  EXPECT_THAT(codes(result), IsEmpty());
}

TEST(Ensemble, OnABasinBoundaryDisagrees) {
  // The attractors at 2 and −1 have the exponents −6 and −3.
  const Result result = compute_spectrum(Model::parse("x'=-x*(x-2)*(x+1)"),
                                         {.time = 100, .transient = 100, .trajectories = 16});
  EXPECT_THAT(codes(result), Contains("ORBITS_DISAGREE"));
  EXPECT_GT(result.standard_errors[0], 0.5);
}

}  // namespace
}  // namespace lyap
