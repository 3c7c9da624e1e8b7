#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

#include "../../fuzz/model_invariants.h"
#include "graph/derivative.h"
#include "lyap/core/run.h"
#include "model/model_support.h"

namespace lyap {
namespace {

/// The same cases on every run.
template <typename Property>
void check(int cases, Property property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1963;
  parameters.maxSuccess = cases;
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata(), parameters);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << report.str();
}

std::size_t below(std::size_t count) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<std::size_t>(0, count));
}

double between(double low, double high) {
  return low + (high - low) * (static_cast<double>(below(1000)) + 1 / M_PI) / 1000;
}

/// A formula in x, y and t that is defined everywhere.
std::string formula(int depth) {
  static constexpr std::array kLeaves{"x", "y", "t", "a", "0.7", "x", "y"};
  static constexpr std::array kForms{"({} + {})",
                                     "({} - {})",
                                     "({}*{})",
                                     "({}/(2 + {}^2))",
                                     "((1 + {}^2)^sin({}))",
                                     "atan2({}, 1 + {}^2)",
                                     "sin({})",
                                     "cos({})",
                                     "tan(tanh({}))",
                                     "exp(sin({}))",
                                     "ln(1 + {}^2)",
                                     "sqrt(1 + {}^2)",
                                     "asin(sin({})/2)",
                                     "acos(cos({})/2)",
                                     "atan({})",
                                     "sinh(sin({}))",
                                     "cosh(sin({}))",
                                     "asinh({})",
                                     "acosh(2 + {}^2)",
                                     "atanh(sin({})/2)",
                                     "erf({})",
                                     "erfc({})",
                                     "log1p({}^2)",
                                     "expm1(cos({}))",
                                     "cbrt(sin({}) - 2)",
                                     "f({}, {})",
                                     "(-{})",
                                     "({}^3)",
                                     "abs({})",
                                     "max({}, {})",
                                     "mod({}, 0.9)",
                                     "(if(x > y)then({})else({}))"};
  if (depth == 0) return kLeaves.at(below(kLeaves.size()));
  const char* form = kForms.at(below(kForms.size()));
  const std::string first = formula(depth - 1);
  return fmt::format(fmt::runtime(form), first, formula(static_cast<int>(below(depth))));
}

TEST(Properties, DerivativesMatchDifferences) {
  check(1000, [] {
    const Model model = Model::parse("par a=1.3\nf(u,v)=u*sin(v*y)\ny'=0\nx'=" + formula(3));
    const std::vector<double> state{between(-1, 1), between(-1.1, 0.9)};
    const std::size_t variable = below(2);
    const auto difference = [&](double step) {
      std::vector<double> ahead = state;
      std::vector<double> behind = state;
      ahead[variable] += step;
      behind[variable] -= step;
      return (rates(model, ahead, 0.4)[1] - rates(model, behind, 0.4)[1]) / (2 * step);
    };
    const double expected = difference(1e-6);
    const double bound = 1e-6 * (1 + std::fabs(expected));
    RC_PRE(std::fabs(difference(2e-6) - expected) < bound);  // not across a kink

    Graph graph = model.definition().graph;
    const Expr rate = graph.at(model.definition().equations[1]);
    const std::vector slopes{derivative(rate, graph.variable(variable)).id, gradient(rate, 2)[variable].id};
    RC_LOG() << model.text();
    for (const double slope : evaluate(graph, slopes, {state, values_of(model).parameters, 0.4})) {
      RC_ASSERT(std::fabs(slope - expected) < bound);
    }
  });
}

// With u = A x, the tangent map becomes A M A⁻¹, so each sum of leading exponents changes by a bounded amount
// over the time. The same orbit is followed in both only if it is not chaotic.
TEST(Properties, ALinearChangeOfCoordinatesKeepsTheSpectrum) {
  const std::string in_new_coordinates =
      "par c=0, p=0, q=0, r=0, s=1, m=0\n"
      "x = u - p*y - q*z\ny = v/s - r*z\nz = w - m*u\n"
      "fx = -y - z\nfy = x + 0.2y\nfz = 0.2 + z*(x - c)\n"
      "u' = fx + p*fy + q*fz\nv' = s*(fy + r*fz)\nw' = fz + m*u'\n"
      "init u=1 + p + q, v=s*(1 + r), w=1 + m*(1 + p + q)";
  const Settings settings{.time = 5000, .transient = 300, .tolerance = 1e-11};
  check(12, [&] {
    const NamedValue c{"c", between(2, 3.6)};  // limit cycles of period one and two
    const ModelOverrides change{.values = {c,
                                           {"p", between(-1, 1)},
                                           {"q", between(-1, 1)},
                                           {"r", between(-1, 1)},
                                           {"m", between(-1, 1)},
                                           {"s", between(0.5, 2)}}};
    const Result plain = compute_spectrum(Model::builtin("rossler", {.values = {c}}), settings);
    const Result changed = compute_spectrum(Model::parse(in_new_coordinates, change), settings);
    RC_ASSERT(plain.exponents.size() == 3U);
    RC_ASSERT(changed.exponents.size() == 3U);
    double sum = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      sum += changed.exponents[i] - plain.exponents[i];
      RC_ASSERT(std::fabs(changed.exponents[i] - plain.exponents[i]) < 5 / *settings.time);
    }
    // The determinant does not change at all.
    RC_ASSERT(std::fabs(sum) < 1e-7);
  });
}

TEST(Properties, ADamagedModelGivesASoundModelOrAClearError) {
  check(3000, [] {
    const auto any_text = [] { return builtin_systems()[below(builtin_systems().size())].text; };
    std::string text(any_text());
    for (std::size_t edits = 1 + below(3); edits > 0; --edits) {
      const std::string_view donor = any_text();
      const std::string patch = below(4) == 0 ? std::string(1, static_cast<char>(below(256)))
                                              : std::string(donor.substr(below(donor.size()), 8));
      const std::size_t place = below(text.size());
      text.replace(place, below(4), patch);
    }
    RC_LOG() << text;
    RC_ASSERT(broken_promise(text).value_or("") == "");
  });
}

}  // namespace
}  // namespace lyap
