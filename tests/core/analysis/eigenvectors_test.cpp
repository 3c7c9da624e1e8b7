#include <limits>
#include <numbers>

#include "analysis/support.h"

namespace lyap::testing {
namespace {

/// M = [[e^t, e^t − e^(−2t)], [0, e^(−2t)]].
constexpr std::string_view kSheared = "x' = x + 3*y\ny' = -2*y";

using EigenvectorsBy = EachMethod;
INSTANTIATE_TEST_SUITE_P(All, EigenvectorsBy, all_methods(), method_name);

TEST_P(EigenvectorsBy, MatchALinearFlowAtAnyTimeFromAnyBasis) {
  for (const double time : {0.01, 0.5, 3.0, 5000.0}) {
    // The entries of MᵀM, over e^(2t).
    const double coupling = 1 - std::exp(-3 * time);
    const double corner = coupling * coupling + std::exp(-6 * time);
    const double angle = std::atan2(2 * coupling, 1 - corner) / 2;
    const double leading =
        1 + std::log((1 + corner) / 2 + std::hypot((1 - corner) / 2, coupling)) / (2 * time);
    for (const Basis basis : {Basis::random, Basis::identity}) {
      SCOPED_TRACE(time);
      const auto vectors =
          run(kSheared, {.method = GetParam(), .time = time, .basis = basis, .eigenvectors = true})
              .eigenvectors;
      ASSERT_EQ(vectors.size(), 2);
      EXPECT_LT(misalignment(vectors[0].components, {std::cos(angle), std::sin(angle)}), 1e-7);
      EXPECT_LT(misalignment(vectors[1].components, {-std::sin(angle), std::cos(angle)}), 1e-7);
      EXPECT_NEAR(vectors[0].exponent, leading, 1e-7);
      EXPECT_NEAR(vectors[1].exponent, -1 - leading, 1e-7);
    }
  }
}

/// An orthonormal set that M keeps orthogonal is the set of eigenvectors of MᵀM.
void expect_singular_vectors(const std::vector<Eigenvector>& vectors, double time, const auto& carry) {
  std::vector<Vector> images;
  for (std::size_t i = 0; i < vectors.size(); ++i) {
    images.push_back(carry(vectors[i].components));
    EXPECT_NEAR(length(vectors[i].components), 1, 1e-14);
    EXPECT_NEAR(vectors[i].exponent, std::log(length(images[i])) / time, 1e-7);
    for (std::size_t j = 0; j < i; ++j) {
      EXPECT_NEAR(dot(vectors[i].components, vectors[j].components), 0, 1e-14);
      EXPECT_NEAR(dot(images[i], images[j]) / dot(images[j], images[j]), 0, 1e-8);
      EXPECT_GT(vectors[j].exponent, vectors[i].exponent);
    }
  }
}

TEST_P(EigenvectorsBy, BelongToTheTangentMapFromTheEndOfTheTransient) {
  const Model lorenz = Model::builtin("lorenz");
  const Vector start = run(lorenz, {.time = 2, .tolerance = 1e-12}).final_state;
  const Result result = run(
      lorenz, {.method = GetParam(), .time = 0.7, .transient = 2, .tolerance = 1e-12, .eigenvectors = true});
  ASSERT_EQ(result.eigenvectors.size(), 3);
  expect_singular_vectors(result.eigenvectors, 0.7,
                          [&](const Vector& v) { return lorenz_carry(start, v, 0.7); });
}

TEST(Eigenvectors, BelongToTheTangentMapOfAMap) {
  for (const double time : {1, 2, 8}) {
    const Result result = run(Model::builtin("henon"), {.time = time, .eigenvectors = true});
    ASSERT_EQ(result.eigenvectors.size(), 2);
    expect_singular_vectors(result.eigenvectors, time,
                            [&](const Vector& v) { return henon_carry({0.1, 0.1}, v, time); });
  }
}

/// Table 2 of Ramasubramanian and Sriram, differential method, with the sign of van der Pol's forcing
/// corrected.
TEST_P(EigenvectorsBy, ReproduceThePapersTable) {
  const std::vector<std::pair<std::string_view, std::vector<Vector>>> table = {
      {"van-der-pol", {{0.894, -0.447}, {0.447, 0.894}}},
      {"lorenz", {{0.004, 0.040, -0.999}, {-0.789, -0.614, -0.028}, {-0.614, 0.788, 0.029}}},
      {"rossler-hyperchaos",
       {{0.660, 0.081, -0.052, 0.745},
        {-0.749, 0.111, 0.022, 0.653},
        {0.030, 0.991, 0.005, -0.134},
        {0.050, -0.003, 0.998, 0.025}}}};
  for (const auto& [name, printed] : table) {
    const Result result =
        run(Model::builtin(name), {.method = GetParam(), .time = 1000, .eigenvectors = true});
    ASSERT_EQ(result.eigenvectors.size(), printed.size());
    for (std::size_t j = 0; j < printed.size(); ++j) {
      const Vector& found = result.eigenvectors[j].components;
      EXPECT_LT(misalignment(found, printed[j]), 0.01) << name << ' ' << j;
      EXPECT_GT(std::ranges::max(found), -std::ranges::min(found)) << name << ' ' << j;
    }
  }
}

TEST_P(EigenvectorsBy, ArePairedInAHamiltonianFlow) {
  for (const Integrator integrator : {Integrator::automatic, Integrator::symplectic}) {
    const Result result =
        run(Model::builtin("quartic"),
            {.method = GetParam(), .integrator = integrator, .time = 200, .eigenvectors = true});
    ASSERT_EQ(result.eigenvectors.size(), 4);
    const Vector& first = result.eigenvectors[0].components;
    EXPECT_LT(misalignment(first, {0.503, -0.352, 0.583, -0.533}), 0.01);
    EXPECT_LT(misalignment(result.eigenvectors[3].components, {first[2], first[3], -first[0], -first[1]}),
              1e-6);
    const auto check = std::ranges::find(result.checks, "vector_pairing", &Check::name);
    ASSERT_NE(check, result.checks.end());
    EXPECT_TRUE(check->passed);
  }
}

TEST_P(EigenvectorsBy, OfAPartialSpectrumAreTheLeadingOnes) {
  const Result result =
      run(Model::builtin("lorenz"), {.method = GetParam(), .time = 200, .count = 1, .eigenvectors = true});
  EXPECT_EQ(result.exponents.size(), 1);
  ASSERT_EQ(result.eigenvectors.size(), 1);
  EXPECT_LT(misalignment(result.eigenvectors[0].components, {0.004, 0.040, -0.999}), 1e-3);
}

TEST(Eigenvectors, DoNotOverflowInALongMap) {
  const Result result = run(Model::builtin("cat-map"), {.time = 2e5, .eigenvectors = true});
  ASSERT_EQ(result.eigenvectors.size(), 2);
  EXPECT_LT(misalignment(result.eigenvectors[0].components, {std::numbers::phi, 1}), 1e-12);
  EXPECT_NEAR(result.eigenvectors[1].exponent, -2 * std::log(std::numbers::phi), 1e-10);
}

TEST(Eigenvectors, TheFirstOfEqualLargestComponentsIsPositive) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    const auto vectors =
        run("x' = -y\ny' = -x", {.time = 5, .seed = seed, .eigenvectors = true}).eigenvectors;
    ASSERT_EQ(vectors.size(), 2);
    EXPECT_NEAR(vectors[0].components[0], std::sqrt(0.5), 1e-8);
    EXPECT_NEAR(vectors[0].components[1], -std::sqrt(0.5), 1e-8);
    EXPECT_NEAR(vectors[1].components[0], std::sqrt(0.5), 1e-8);
  }
}

TEST(Eigenvectors, TheChangeBoundsTheDistanceToTheLimit) {
  for (const double time : {1.0, 3.0, 30.0}) {
    const Eigenvector first = run(kSheared, {.time = time, .eigenvectors = true}).eigenvectors.at(0);
    EXPECT_LE(misalignment(first.components, {1, 1}), first.change + 1e-8) << time;
    EXPECT_LT(first.change, 2 * std::exp(-time) + 1e-8) << time;
  }
  EXPECT_EQ(warning_codes(run(kSheared, {.time = 30, .eigenvectors = true})).find("VECTOR"),
            std::string::npos);
}

TEST_P(EigenvectorsBy, OfEqualExponentsAreFlagged) {
  const Result result = run("x' = -x + 3*y\ny' = -3*x - y\nz' = -4*z",
                            {.method = GetParam(), .time = 50, .eigenvectors = true});
  ASSERT_EQ(result.eigenvectors.size(), 3);
  EXPECT_FALSE(result.eigenvectors[0].determined);
  EXPECT_FALSE(result.eigenvectors[1].determined);
  EXPECT_TRUE(result.eigenvectors[2].determined);
  EXPECT_LT(misalignment(result.eigenvectors[2].components, {0, 0, 1}), 1e-8);
  EXPECT_TRUE(warns(result, "VECTORS_UNDETERMINED"));
}

TEST(Eigenvectors, ThatKeepTurningAreFlagged) {
  const Result result = run("x' = y\ny' = -9*x", {.time = 100, .eigenvectors = true});
  EXPECT_TRUE(warns(result, "VECTORS_UNDETERMINED"));
}

TEST(Eigenvectors, OfASingularMapIncludeItsKernel) {
  const auto vectors =
      run("x(t+1) = x + 2*y\ny(t+1) = x/2 + y", {.time = 50, .eigenvectors = true}).eigenvectors;
  ASSERT_EQ(vectors.size(), 2);
  EXPECT_LT(misalignment(vectors[1].components, {2, -1}), 1e-12);
  EXPECT_EQ(vectors[1].exponent, -std::numeric_limits<double>::infinity());
  EXPECT_NEAR(vectors[0].exponent, (49 * std::numbers::ln2 + std::log(2.5)) / 50, 1e-12);
}

}  // namespace
}  // namespace lyap::testing
