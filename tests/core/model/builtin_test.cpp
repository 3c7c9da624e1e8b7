#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "lyap/core/run.h"
#include "model/model_support.h"

namespace lyap {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

TEST(Builtins, AreSortedAndReadWithoutARemark) {
  EXPECT_TRUE(std::ranges::is_sorted(builtin_systems(), {}, &BuiltinSystem::name));
  EXPECT_GE(builtin_systems().size(), 20);
  for (const BuiltinSystem& system : builtin_systems()) {
    const Model model = Model::builtin(system.name);
    EXPECT_EQ(model.text(), system.text);
    EXPECT_THAT(model.text(), testing::StartsWith("# " + std::string(system.title) + "\n# "))
        << "title, then source";
    EXPECT_THAT(model.definition().remarks, testing::IsEmpty()) << system.name;
  }
}

TEST(Builtins, AreFoundByAnySpellingOrSuggested) {
  EXPECT_EQ(Model::builtin("Rössler_Hyperchaos").text(), Model::builtin("rossler-hyperchaos").text());
  EXPECT_THAT(message_of([] { Model::builtin("lorentz"); }), HasSubstr("\"lorenz\""));
  EXPECT_THAT(message_of([] { Model::builtin("kepler"); }), HasSubstr("\"anisotropic-kepler\""));
  EXPECT_THAT(message_of([] { Model::builtin(std::string(9999, '\xFF')); }),
              testing::SizeIs(testing::Lt(2000)));
}

double initial_energy(const Model& model) {
  const ModelDefinition& definition = model.definition();
  const ModelValues values = values_of(model);
  return evaluate(definition.graph, {&definition.hamiltonian->energy, 1},
                  {values.initial_state, values.parameters})[0];
}

TEST(Builtins, HamiltoniansStartAtTheirStatedEnergies) {
  EXPECT_NEAR(initial_energy(Model::builtin("anisotropic-kepler")), 2, 1e-15);
  EXPECT_NEAR(initial_energy(Model::builtin("henon-heiles", {.values = {{"E", 0.15}}})), 0.15, 1e-15);
}

TEST(Builtins, QuarticAndLorenz96HaveTheirPublishedFields) {
  EXPECT_THAT(rates(Model::builtin("quartic"), {1, 2, 3, 4}), Pointwise(DoubleNear(1e-13), {3, 4, -68, -64}));
  EXPECT_THAT(rates(Model::builtin("lorenz-96", {.values = {{"N", 5}}}), {1, 2, 3, 4, 5}),
              testing::ElementsAre(-3, 4, 11, 13, -5));
}

TEST(Builtins, ClassicsHaveTheirKnownLeadingExponents) {
  struct Known {
    const char* name;
    double exponent;
    double bound;
  };
  // Closed forms, then the tables of J. C. Sprott's "Chaos and Time-Series Analysis".
  for (const auto& [name, exponent, bound] : {Known{"logistic", std::numbers::ln2, 1e-3},
                                              {"cat-map", 2 * std::log(std::numbers::phi), 1e-6},
                                              {"standard-map", std::log(7.0 / 2), 0.04},
                                              {"henon", 0.41922, 0.01},
                                              {"lozi", 0.47023, 0.01},
                                              {"ikeda", 0.50760, 0.015},
                                              {"rossler", 0.0714, 0.004},
                                              {"chua", 0.3271, 0.015},
                                              {"chen", 2.0272, 0.03},
                                              {"thomas", 0.0349, 0.006}}) {
    const Result result = compute_spectrum(Model::builtin(name), {.time = 3e4, .transient = 100, .count = 1});
    ASSERT_EQ(result.status, Status::ok) << name << ": " << result.failure;
    EXPECT_NEAR(result.exponents[0], exponent, bound) << name;
  }
}

TEST(Builtins, TheOthersAreChaoticOrNotAsTheirSourcesSay) {
  const auto leading = [](const char* name, double time) {
    const Result result =
        compute_spectrum(Model::builtin(name), {.time = time, .transient = 500, .count = 1});
    EXPECT_EQ(result.status, Status::ok) << name << ": " << result.failure;
    return result.exponents.empty() ? NAN : result.exponents[0] * time;
  };
  // A regular orbit's tangent grows by no more than a few times ln t.
  for (const char* name : {"pendulum", "double-pendulum", "duffing", "henon-heiles", "hindmarsh-rose",
                           "izhikevich", "kuramoto", "fput"}) {
    EXPECT_GT(leading(name, 1e4), 40) << name;
  }
  EXPECT_NEAR(leading("hodgkin-huxley", 2000), 0, 10);
}

}  // namespace
}  // namespace lyap
