#include <bit>
#include <cstdint>
#include <optional>

#include "analysis/support.h"

namespace lyap::testing {
namespace {

/// Every number that the analyses report, as its bits.
class Bits {
 public:
  explicit Bits(const Result& result) {
    add(result.exponents, result.final_state);
    for (const auto& v : result.eigenvectors) add(v.components, v.exponent, v.change);
    for (const auto& s : result.orbit) add(s.time, s.state, s.local_exponent);
    if (const auto& found = result.covariant_vectors) {
      add(found->angles);
      for (const auto& s : found->samples)
        add(s.time, s.state, s.covariant, s.backward, s.angle.value_or(-1));
    }
    if (const auto& found = result.finite_time) {
      add(found->histograms);
      for (const auto& s : found->series) add(s.time, s.exponents);
    }
    if (const auto& found = result.indicators) {
      add(found->last.megno, found->last.log10_gali);
      for (const auto& s : found->series) add(s.time, s.megno, s.log10_sali.value_or(1), s.log10_gali);
    }
  }

  std::vector<std::uint64_t> words;

 private:
  void add(const auto&... parts) { (add_one(parts), ...); }
  void add_one(double value) { words.push_back(std::bit_cast<std::uint64_t>(value)); }
  void add_one(std::uint64_t value) { words.push_back(value); }
  void add_one(const Histogram& histogram) { add(histogram.lower, histogram.upper, histogram.counts); }
  template <class Item>
  void add_one(const std::vector<Item>& items) {
    for (const Item& item : items) add_one(item);
  }
};

/// Each analysis alone, then all together.
std::vector<Settings> with_analyses(Settings base) {
  base.samples = 40;
  std::vector<Settings> all(6, base);
  all[0].eigenvectors = all[5].eigenvectors = true;
  all[1].covariant_vectors = all[5].covariant_vectors = true;
  all[2].window = all[5].window = 2;
  all[3].orbit = all[5].orbit = true;
  all[4].indicators = all[5].indicators = true;
  all[5].samples.reset();
  return all;
}

/// Moves to a new run after 1, 3, 7, … pieces of work.
void expect_same_bits_after_resuming(const Model& model, const Settings& settings) {
  Run current(model, settings);
  int resumes = 0;
  for (int piece = 1; !current.advance({}); ++piece) {
    if (!std::has_single_bit(static_cast<unsigned>(piece))) continue;
    Run next(model, settings);
    next.restore(current.checkpoint());
    current = std::move(next);
    ++resumes;
  }
  EXPECT_GT(resumes, 5);
  const Bits expected(run(model, settings));
  EXPECT_GT(expected.words.size(), 10);
  EXPECT_TRUE(Bits(current.result()).words == expected.words);
}

using ResumedBy = EachMethod;
INSTANTIATE_TEST_SUITE_P(All, ResumedBy, all_methods(), method_name);

TEST_P(ResumedBy, AFlowKeepsEveryBit) {
  for (const Settings& settings : with_analyses({.method = GetParam(), .time = 120, .transient = 3})) {
    expect_same_bits_after_resuming(Model::builtin("lorenz"), settings);
  }
}

TEST(Resumed, AMapKeepsEveryBit) {
  for (const Settings& settings : with_analyses({.time = 3e4, .basis = Basis::identity})) {
    expect_same_bits_after_resuming(Model::builtin("henon"), settings);
  }
}

TEST(Resumed, OpenEndedStiffAndResetRunsKeepEveryBit) {
  const Model lorenz = Model::builtin("lorenz");
  expect_same_bits_after_resuming(lorenz, with_analyses({.precision = 0.01}).back());
  expect_same_bits_after_resuming(lorenz,
                                  with_analyses({.integrator = Integrator::stiff, .time = 70}).back());
  expect_same_bits_after_resuming(Model::builtin("izhikevich"), with_analyses({.time = 2000}).back());
}

/// A checkpoint holds all that a run remembers.
TEST(Analyses, RememberABoundedAmountHoweverLongTheRun) {
  const auto size_after = [](double time) {
    Settings settings = with_analyses({.time = time, .precision = 1e-12}).back();
    lyap::Run henon(Model::builtin("henon"), settings);
    while (!henon.advance(std::chrono::seconds(1))) {
    }
    EXPECT_EQ(henon.result().final_time, time);
    return static_cast<double>(henon.checkpoint().size());
  };
  EXPECT_LT(size_after(30'000 * 16), 1.1 * size_after(30'000));
}

}  // namespace
}  // namespace lyap::testing
