#include <numbers>

#include "analysis/support.h"

namespace lyap::testing {
namespace {

/// Its eigenvalues are 1, −1 and −3.
constexpr std::string_view kTriangular = "x' = -3*x + 2*y + 2*z\ny' = -y + 2*z\nz' = z";
const std::vector<Vector> kTriangularVectors = {{1, 1, 1}, {1, 1, 0}, {1, 0, 0}};

using CovariantBy = EachMethod;
INSTANTIATE_TEST_SUITE_P(All, CovariantBy, all_methods(), method_name);

CovariantVectors vectors_of(const Model& model, Settings settings) {
  settings.covariant_vectors = true;
  const Result result = run(model, settings);
  const CovariantVectors found = result.covariant_vectors.value_or(CovariantVectors{});
  EXPECT_GE(found.samples.size(), 8) << warning_codes(result);
  return found;
}

/// Each sample's vectors, carried to the next sample, must be that one's.
void expect_carried(const CovariantVectors& found, std::size_t count, double bound, const auto& carry) {
  // Near either end convergence comes and goes, and across such a gap `carry` itself loses a stable vector.
  const std::size_t middle = found.samples.size() / 2;
  const double spacing = found.samples.at(middle).time - found.samples.at(middle - 1).time;
  std::size_t gaps = 0;
  for (std::size_t s = 1; s < found.samples.size(); s += 1 + found.samples.size() / 25) {
    const CovariantSample& from = found.samples[s - 1];
    const CovariantSample& to = found.samples[s];
    if (to.time - from.time > 1.5 * spacing) {
      ASSERT_LT(++gaps, 3);
      continue;
    }
    ASSERT_EQ(from.covariant.size(), count);
    for (std::size_t j = 0; j < count; ++j) {
      const Vector image = carry(from.state, from.covariant[j], to.time - from.time);
      EXPECT_LT(misalignment(image, to.covariant[j]), bound) << "vector " << j << " at " << from.time;
      EXPECT_GT(dot(image, to.covariant[j]), 0);
    }
  }
}

TEST_P(CovariantBy, AreTheEigenvectorsOfALinearFlow) {
  for (const Basis basis : {Basis::random, Basis::identity}) {
    const auto found =
        vectors_of(Model::parse(kTriangular), {.method = GetParam(), .time = 60, .basis = basis});
    EXPECT_EQ(found.unstable_dimension, 1);
    EXPECT_EQ(found.stable_dimension, 2);
    const std::vector<Vector> backward = {{1, 1, 1}, {1, 1, -2}, {1, -1, 0}};
    double worst = 0;
    for (const CovariantSample& sample : found.samples) {
      for (std::size_t j = 0; j < 3; ++j) {
        worst = std::max({worst, misalignment(sample.covariant.at(j), kTriangularVectors[j]),
                          misalignment(sample.backward.at(j), backward[j]),
                          std::abs(length(sample.covariant[j]) - 1)});
      }
    }
    EXPECT_LT(worst, 1e-5);
    EXPECT_NEAR(found.smallest_angle.value_or(0), std::asin(1 / std::numbers::sqrt3), 1e-5);
  }
}

TEST_P(CovariantBy, AreCarriedByTheLorenzFlowWithTheNeutralOneAlongIt) {
  const auto found =
      vectors_of(Model::builtin("lorenz"), {.method = GetParam(), .time = 150, .transient = 30});
  expect_carried(found, 3, 1e-6, lorenz_carry);
  EXPECT_EQ(found.unstable_dimension, 1);
  EXPECT_EQ(found.stable_dimension, 1);
  double worst = 0;
  for (const CovariantSample& sample : found.samples) {
    worst = std::max(worst, misalignment(sample.covariant[1], lorenz_field(sample.state)));
    ASSERT_NEAR(std::sin(sample.angle.value_or(0)), misalignment(sample.covariant[0], sample.covariant[2]),
                1e-9);
  }
  EXPECT_LT(worst, 1e-4);
}

TEST_P(CovariantBy, OfAPartialSpectrumAreTheLeadingOnes) {
  const auto found =
      vectors_of(Model::builtin("lorenz"), {.method = GetParam(), .time = 150, .transient = 30, .count = 1});
  expect_carried(found, 1, 1e-6, lorenz_carry);
  EXPECT_FALSE(found.smallest_angle);
  const auto linear = vectors_of(Model::parse(kTriangular), {.method = GetParam(), .time = 60, .count = 2});
  for (const CovariantSample& sample : linear.samples) {
    ASSERT_EQ(sample.covariant.size(), 2);
    ASSERT_LT(misalignment(sample.covariant[1], kTriangularVectors[1]), 1e-5);
  }
}

TEST(Covariant, AreCarriedByTheHenonMapWhichHasTangencies) {
  const Model henon = Model::builtin("henon");
  expect_carried(vectors_of(henon, {.time = 900, .transient = 100}), 2, 1e-10, henon_carry);
  const auto found = vectors_of(henon, {.time = 1e5, .transient = 100});
  EXPECT_LT(found.smallest_angle.value_or(1), 0.01);
  EXPECT_GT(std::reduce(found.angles.counts.begin(), found.angles.counts.end()), 4000);
}

TEST(Covariant, OfTheCatMapAreAtRightAngles) {
  const auto found = vectors_of(Model::builtin("cat-map"), {.time = 500});
  EXPECT_NEAR(found.smallest_angle.value_or(0), std::numbers::pi / 2, 1e-5);
  for (const CovariantSample& sample : found.samples) {
    ASSERT_LT(misalignment(sample.covariant[1], {-1, std::numbers::phi}), 1e-6);
  }
}

TEST(Covariant, StayRightWhenStationsAreFarApartOrMerged) {
  const Model lorenz = Model::builtin("lorenz");
  for (const Settings& settings :
       {Settings{.time = 2e4, .samples = 50}, {.precision = 3e-3, .samples = 50}}) {
    const auto found = vectors_of(lorenz, settings);
    EXPECT_LE(found.samples.size(), 50);
    for (const CovariantSample& sample : found.samples) {
      EXPECT_LT(misalignment(sample.covariant[1], lorenz_field(sample.state)), 1e-4) << sample.time;
    }
  }
}

/// A chain of 80 cells between cold ends has the modes sin(π j i / 81), at rates 2 cos(π j / 81) − 2.
TEST(Covariant, OfALargeSystemAreItsModes) {
  const Model chain = Model::parse("u0 = 0\nu81 = 0\nu[1..80]' = u[j-1] - 2*u[j] + u[j+1]");
  const auto found = vectors_of(chain, {.time = 15'000, .count = 2, .samples = 20});
  for (std::size_t j = 0; j < 2; ++j) {
    Vector mode;
    for (std::size_t i = 1; i <= 80; ++i)
      mode.push_back(std::sin(std::numbers::pi * static_cast<double>((j + 1) * i) / 81));
    for (const CovariantSample& sample : found.samples)
      ASSERT_LT(misalignment(sample.covariant.at(j), mode), 1e-6);
  }
}

TEST(Covariant, CrossResetsWithTheNeutralOneAlongTheFlow) {
  const auto found = vectors_of(Model::builtin("izhikevich"), {.time = 5000, .transient = 200});
  for (const CovariantSample& sample : found.samples) {
    const double v = sample.state[0];
    const double u = sample.state[1];
    ASSERT_LT(misalignment(sample.covariant[1], {0.04 * v * v + 5 * v + 41 - u, 0.2 * (2 * v - u)}), 1e-3);
  }
}

TEST(Covariant, AreWithheldFromARunTooShortToConverge) {
  const Result result = run(Model::builtin("lorenz"), {.time = 2, .covariant_vectors = true});
  EXPECT_TRUE(warns(result, "COVARIANT_NOT_CONVERGED"));
  EXPECT_TRUE(result.covariant_vectors.value_or(CovariantVectors{}).samples.empty());
}

TEST(Covariant, OfEqualExponentsAreFlaggedAndSpanTheRightPlane) {
  const Result result =
      run("x' = -x + 3*y + 2*z\ny' = -3*x - y + 3*z\nz' = z", {.time = 100, .covariant_vectors = true});
  EXPECT_TRUE(warns(result, "COVARIANT_UNDETERMINED"));
  const auto samples = result.covariant_vectors.value_or(CovariantVectors{}).samples;
  ASSERT_FALSE(samples.empty());
  for (const CovariantSample& sample : samples) {
    ASSERT_LT(misalignment(sample.covariant[0], {1, 0, 1}), 1e-5);
    ASSERT_LT(std::hypot(sample.covariant[1][2], sample.covariant[2][2]), 1e-5);
    ASSERT_NEAR(sample.angle.value_or(0), std::numbers::pi / 4, 1e-5);
  }
}

TEST(Covariant, TheNeutralPairOfAHamiltonianIsNeitherStableNorUnstable) {
  const auto found = vectors_of(Model::builtin("anisotropic-kepler"), {.time = 2000});
  EXPECT_EQ(found.unstable_dimension, 1);
  EXPECT_EQ(found.stable_dimension, 1);
}

TEST(Covariant, OfASingularMapIncludeItsKernel) {
  const auto found = vectors_of(Model::parse("x(t+1) = x + 2*y\ny(t+1) = x/2 + y"), {.time = 100});
  for (const CovariantSample& sample : found.samples) {
    ASSERT_LT(misalignment(sample.covariant[0], {2, 1}), 1e-12);
    ASSERT_LT(misalignment(sample.covariant[1], {2, -1}), 1e-12);
  }
}

}  // namespace
}  // namespace lyap::testing
