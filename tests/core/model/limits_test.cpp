#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "model/model_support.h"

namespace lyap {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Lt;
using testing::SizeIs;

std::string repeated(std::string_view text, std::size_t times) {
  std::string result;
  while (times-- > 0) result += text;
  return result;
}

std::size_t nodes_of(const Model& model) {
  return model.definition().graph.size();
}

TEST(Limits, NestingIsAllowedUpToTheLimitAndRefusedPastIt) {
  const std::size_t limit = Limits().nesting;
  const auto nested = [](std::string_view opening, std::string_view closing, std::size_t depth) {
    return "x' = " + repeated(opening, depth) + "x" + repeated(closing, depth);
  };
  EXPECT_THAT(rates(nested("1 + 1*-(", ")^1", limit), {5}), ElementsAre(5));
  EXPECT_THAT(refusal<LimitError>(nested("(", ")", limit + 1)), HasSubstr("200 deep"));
  for (const char* opening : {"(", "sin(", "x[", "√", "| ", "if(", "sum(k=1..", "2^(", "1 if x else "}) {
    EXPECT_THAT(refusal<LimitError>(nested(opening, "", 50'000)), AllOf(HasSubstr("deep"), SizeIs(Lt(2000))))
        << opening;
  }
}

TEST(Limits, LongChainsNeedNoDeepStack) {
  EXPECT_THAT(rates("x' = " + repeated("-", 100'000) + "x" + repeated(" + x", 99'999), {1}),
              ElementsAre(100'000));
  // Each quantity needs the one after it.
  EXPECT_THAT(rates("a[1..49999] = a[j+1] + 1\na50000 = x\nx' = a1", {1}), ElementsAre(50'000));
  EXPECT_THAT(refusal("a[1..9999] = a[j+1]\na10000 = a1\nx' = a1"),
              AllOf(HasSubstr("itself"), SizeIs(Lt(2000))));
}

TEST(Limits, FunctionsThatDoubleTheWorkShareIt) {
  EXPECT_THAT(rates("f0(u) = u\nf[1..100](u) = (f[j-1](u) + f[j-1](u))/2\nx' = f100(x)", {3}),
              ElementsAre(3));
}

TEST(Limits, EachIsNamedWhenItIsPassed) {
  const Limits small{.model_bytes = 1000, .dimension = 10, .graph_nodes = 10'000};
  const auto refused = [&](const std::string& text) { return refusal<LimitError>(text, {}, small); };
  EXPECT_THAT(refused("x'=1" + repeated(" ", 1000)), HasSubstr("1004 bytes"));
  EXPECT_THAT(refused("x[1..1e12]'=1"), HasSubstr("more than 10 variables"));
  EXPECT_THAT(refused("x[1..6]''=1"), HasSubstr("more than 10 variables"));
  EXPECT_THAT(refused("a[1..1e12]=1\nx'=1"), HasSubstr("10000 operations"));
  EXPECT_THAT(refused("x'=sum(k=1..1e12, 0)"), HasSubstr("10000 operations"));
  EXPECT_THAT(refused("x'=sum(k=1..999, sum(m=1..999, k*0))"), HasSubstr("10000 operations"));
  EXPECT_THAT(refused("x'=sum(k=1..5000, sin(k*x))"), HasSubstr("10000 operations"));
  EXPECT_THAT(refused("f0(u)=sin(u)\nf[1..60](u)=f[j-1](f[j-1](u))\nx'=f60(x)"),
              HasSubstr("10000 operations"));
  EXPECT_THAT(refused(repeated("x", 300) + "'=1"), HasSubstr("200 bytes"));
  EXPECT_THAT(refused("x" + repeated("'", 17) + "=1"), HasSubstr("order 16"));
}

TEST(Scale, TheLargeBuiltInsGrowLinearly) {
  for (const char* name : {"lorenz-96", "kuramoto", "fput"}) {
    const Model small = Model::builtin(name, {.values = {{"N", 400}}});
    const Model large = Model::builtin(name, {.values = {{"N", 4000}}});
    EXPECT_EQ(large.definition().equations.size(), 10 * small.definition().equations.size());
    EXPECT_LT(nodes_of(large), 11 * nodes_of(small)) << name;
  }
}

TEST(Scale, ADoubleSumOverFiveHundredOscillatorsIsTheBuiltInsMeanField) {
  const Model pairs =
      Model::parse("N=500\nth[1..N]' = (2j - N - 1)/(N - 1) + 0.8/N*sum(k=1..N, sin(th[k] - th[j]))");
  const Model mean_field = Model::builtin("kuramoto", {.values = {{"N", 500}}});
  const std::vector<double> state = values_of(mean_field).initial_state;
  EXPECT_THAT(rates(mean_field, state), testing::Pointwise(testing::DoubleNear(1e-13), rates(pairs, state)));
}

TEST(Scale, ASumThatEveryEquationSharesIsWrittenOutOnce) {
  const Model model = Model::parse("x[1..5000]' = sum(k=1..5000, x[k]) - x[j]", {}, {.graph_nodes = 100'000});
  EXPECT_THAT(rates(model, std::vector<double>(5000, 1)), testing::Each(4999));
}

}  // namespace
}  // namespace lyap
