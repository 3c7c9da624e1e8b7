#include "statistics/estimator.h"

#include <gmock/gmock.h>

#include <cereal/archives/binary.hpp>
#include <cmath>
#include <functional>
#include <numeric>
#include <random>
#include <sstream>

#include "lyap/core/error.h"
#include "statistics/inspect.h"

namespace lyap {
namespace {

using testing::Contains;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::IsEmpty;

/// Growth with known statistics, in place of an integrated orbit. It takes ten steps in a unit of time.
struct Process {
  /// The log growth of each vector between two times.
  std::function<std::vector<double>(double from, double to)> growth;
  OrbitTraits traits{.dimension = 3, .columns = 3, .reported = 3, .tolerance = 1e-9, .first_step = 0.1};
  /// Changes what the estimator is told.
  std::function<void(Stretch&)> alter = [](Stretch&) {};
};

class Feeder {
 public:
  Feeder(const Settings& settings, Process process)
      : process_(std::move(process)), estimator(settings, process_.traits, stretch_until(0)) {}

  void step() { estimator.record(stretch_until(estimator.next_stop())); }

  Result finish() {
    while (!estimator.finished()) {
      step();
    }
    Result result;
    estimator.conclude(result, true);
    return result;
  }

 private:
  Stretch stretch_until(double time) {
    growth_ = process_.growth(time_, time);
    time_ = time;
    state_.resize(process_.traits.dimension);
    velocity_.resize(state_.size());
    for (std::size_t index = 0; index < state_.size(); ++index) {
      const double frequency = std::sqrt(static_cast<double>(index + 1));
      state_[index] = std::sin(frequency * time);
      velocity_[index] = frequency * std::cos(frequency * time);
    }
    Stretch stretch{.end_time = time,
                    .log_growth = growth_,
                    .log_volume = std::accumulate(growth_.begin(), growth_.end(), 0.0),
                    .state = state_,
                    .velocity = velocity_,
                    .steps = static_cast<std::uint64_t>(10 * time)};
    process_.alter(stretch);
    return stretch;
  }

  Process process_;
  double time_ = 0;
  std::vector<double> growth_;
  std::vector<double> state_;
  std::vector<double> velocity_;

 public:
  Estimator estimator;
};

Result run(const Settings& settings, const Process& process) {
  return Feeder(settings, process).finish();
}

double wobble(double from, double to) {
  return 0.5 * (std::sin(to) - std::sin(from));
}

/// Exponents 1, 0 and −3. The first gains a variance of 1 in a unit of time, so its error is 1/√t.
Process chaos(unsigned seed) {
  return {[random = std::mt19937(seed)](double from, double to) mutable {
    const double walk = std::normal_distribution()(random) * std::sqrt(to - from);
    return std::vector{to - from + walk, wobble(from, to), -3 * (to - from) - walk};
  }};
}

/// Exponents 0, −1 and −3.
Process cycle() {
  return {[](double from, double to) {
    return std::vector{wobble(from, to), from - to - wobble(from, to), 3 * (from - to)};
  }};
}

Process switching(const Process& before, double when, const Process& after) {
  return {[=](double from, double to) {
    std::vector<double> growth = before.growth(std::min(from, when), std::min(to, when));
    std::ranges::transform(growth, after.growth(std::max(from, when), std::max(to, when)), growth.begin(),
                           std::plus{});
    return growth;
  }};
}

Process hamiltonian(double imbalance) {
  return {.growth =
              [inner = chaos(1), imbalance](double from, double to) {
                const double leading = inner.growth(from, to)[0] + 4 * (to - from);
                return std::vector{leading, wobble(from, to), -wobble(from, to),
                                   -leading + imbalance * (to - from)};
              },
          .traits = {.is_hamiltonian = true, .dimension = 4, .columns = 4, .reported = 4, .tolerance = 1e-9}};
}

TEST(Errors, OfARandomWalkAreItsDiffusion) {
  double error = 0;
  int covered = 0;
  int alarms = 0;
  for (unsigned seed = 0; seed < 1000; ++seed) {
    const Result result = run({.time = 1e4}, chaos(seed));
    error += result.standard_errors[0] / 1000;
    covered += std::abs(result.exponents[0] - 1) < 2 * result.standard_errors[0] ? 1 : 0;
    alarms += result.warnings.empty() && result.regime == Regime::chaotic ? 0 : 1;
  }
  EXPECT_NEAR(error, 0.01, 0.001);
  EXPECT_NEAR(covered, 950, 25);
  EXPECT_LE(alarms, 3);
}

TEST(Errors, AllowForCorrelationLongerThanABlock) {
  // The rate is an Ornstein–Uhlenbeck process of deviation s and memory τ, so the error is s √(2τ/t).
  constexpr double kDeviation = 0.2;
  constexpr double kMemory = 400;
  constexpr double kTime = 1e5;
  double error = 0;
  for (unsigned seed = 0; seed < 100; ++seed) {
    const Process process{[random = std::mt19937(seed), rate = 0.0](double from, double to) mutable {
      const double piece = (to - from) / 8;
      double gain = 0;
      for (int count = 0; count < 8; ++count) {
        const double kept = std::exp(-piece / kMemory);
        rate = kept * rate + kDeviation * std::sqrt(1 - kept * kept) * std::normal_distribution()(random);
        gain += (1 + rate) * piece;
      }
      return std::vector{gain, wobble(from, to), 3 * (from - to)};
    }};
    error += run({.time = kTime}, process).standard_errors[0] / 100;
  }
  EXPECT_NEAR(error / (kDeviation * std::sqrt(2 * kMemory / kTime)), 1, 0.15);
}

TEST(Errors, OfACycleFallLikeOneOverTime) {
  for (const double time : {1e3, 1e4, 1e5}) {
    const Result result = run({.time = time}, cycle());
    EXPECT_NEAR(result.exponents[1], -1, 2 * result.standard_errors[1]);
    EXPECT_LT(result.standard_errors[1] * time, 1.5);
    EXPECT_EQ(result.regime, Regime::periodic);
  }
}

TEST(Errors, AreInfiniteWithTooFewIterations) {
  Process process = chaos(1);
  process.traits.is_map = true;
  const Result result = run({.time = 5}, process);
  EXPECT_THAT(result.standard_errors, testing::Each(kInfinity));
  EXPECT_EQ(result.regime, Regime::undecided);
  EXPECT_THAT(codes(result), ElementsAre("TOO_SHORT"));
}

TEST(Errors, CoverATransientAndSaySo) {
  const Result result = run({.time = 1e4}, switching(chaos(1), 3000, cycle()));
  EXPECT_THAT(codes(result), ElementsAre("TRANSIENT_CHAOS"));
  EXPECT_FALSE(result.errors_reliable);
  EXPECT_NEAR(result.exponents[0], 0, 2 * result.standard_errors[0]);
  EXPECT_EQ(result.regime, Regime::periodic);
  EXPECT_FALSE(result.kaplan_yorke_dimension);
}

TEST(Errors, AreDistrustedWhenChaosEndsAtTheLastMoment) {
  const Result result = run({.time = 1e4}, switching(chaos(1), 9750, cycle()));
  EXPECT_THAT(codes(result), Contains("TRANSIENT_CHAOS"));
  EXPECT_EQ(result.regime, Regime::undecided);
}

TEST(Derived, FollowTheirDefinitions) {
  const Result result = run({.time = 1e5}, chaos(1));
  EXPECT_THAT(result.kaplan_yorke_dimension, testing::Optional(DoubleNear(2 + 1.0 / 3, 0.01)));
  EXPECT_THAT(result.positive_sum, testing::Optional(DoubleNear(1, 0.01)));
  EXPECT_THAT(result.lyapunov_time, testing::Optional(DoubleNear(1, 0.01)));
  EXPECT_THAT(result.mean_divergence, testing::Optional(DoubleNear(-2, 1e-4)));
}

TEST(Derived, NeedEnoughOfTheSpectrum) {
  Process process = chaos(1);
  process.traits.reported = 2;
  const Result two = run({.time = 1e4}, process);
  EXPECT_FALSE(two.kaplan_yorke_dimension);
  EXPECT_TRUE(two.positive_sum);
  process.traits.reported = 1;
  const Result one = run({.time = 1e4}, process);
  EXPECT_FALSE(one.positive_sum);
  EXPECT_TRUE(one.lyapunov_time);
  EXPECT_FALSE(run({.time = 1e4}, cycle()).lyapunov_time);
}

TEST(Checks, CatchAWrongSum) {
  Process process = chaos(1);
  process.alter = [](Stretch& stretch) { *stretch.log_volume *= 1.01; };
  const Result result = run({.time = 1e4, .interval = 10}, process);
  ASSERT_THAT(codes(result), ElementsAre("SUM_MISMATCH"));
  EXPECT_THAT(result.warnings[0].message, testing::HasSubstr("--interval"));
  EXPECT_FALSE(check(result, "sum").passed);
  EXPECT_GE(result.standard_errors.back(), 0.0199);
}

TEST(Checks, WantAZeroExponentOnlyOfAFreeFlow) {
  Process process{[inner = chaos(1)](double from, double to) {
    std::vector<double> growth = inner.growth(from, to);
    growth[1] -= 0.05 * (to - from);
    return growth;
  }};
  const Result free_flow = run({.time = 1e4}, process);
  EXPECT_THAT(codes(free_flow), ElementsAre("ZERO_EXPONENT_MISSING"));
  EXPECT_EQ(free_flow.regime, Regime::undecided);
  process.traits.is_autonomous = false;
  EXPECT_THAT(codes(run({.time = 1e4}, process)), IsEmpty());
  process.traits.is_autonomous = process.traits.is_map = true;
  EXPECT_THAT(codes(run({.time = 1e4}, process)), IsEmpty());
}

TEST(Checks, CatchBrokenPairing) {
  EXPECT_THAT(codes(run({.time = 1e4}, hamiltonian(0))), IsEmpty());
  const Result result = run({.time = 1e4}, hamiltonian(0.02));
  EXPECT_THAT(codes(result), ElementsAre("PAIRING_BROKEN"));
  EXPECT_NEAR(check(result, "pairing").value, 0.02, 1e-9);
}

TEST(Checks, MeasureEnergyDriftEvenAtZeroEnergy) {
  for (const double energy : {0.0, 2.0}) {
    for (const double change : {2e-6, 0.02}) {
      Process process = hamiltonian(0);
      process.alter = [=](Stretch& stretch) {
        stretch.energy = energy + change * stretch.end_time / 1e4;
        stretch.energy_scale = 2;
      };
      const Result result = run({.time = 1e4}, process);
      EXPECT_NEAR(check(result, "energy_drift").value, change / 2, 1e-12);
      EXPECT_EQ(codes(result) == std::vector<std::string>{"ENERGY_DRIFT"}, change > 0.01);
    }
  }
}

TEST(Exponents, ThatAreUnresolvedHaveNoErrorBar) {
  Process process = chaos(1);
  process.alter = [](Stretch& stretch) {
    stretch.unresolved_columns = 1;
    *stretch.log_volume *= 1e6;
  };
  const Result result = run({}, process);
  EXPECT_THAT(codes(result), ElementsAre("UNRESOLVED_EXPONENT"));
  EXPECT_EQ(result.standard_errors[2], kInfinity);
  EXPECT_EQ(result.regime, Regime::chaotic);
  EXPECT_FALSE(result.kaplan_yorke_dimension);
  process.traits.reported = 2;
  EXPECT_THAT(codes(run({.time = 1e4}, process)), IsEmpty());
}

TEST(Exponents, ThatAreUnresolvedAreTheLowestWhateverTheirColumn) {
  Process process{[inner = chaos(1)](double from, double to) {
    std::vector<double> growth = inner.growth(from, to);
    std::swap(growth[1], growth[2]);
    return growth;
  }};
  process.alter = [](Stretch& stretch) { stretch.unresolved_columns = 1; };
  EXPECT_THAT(run({.time = 1e4}, process).standard_errors,
              ElementsAre(testing::Lt(0.1), testing::Lt(0.1), kInfinity));
}

TEST(Exponents, EndInMinusInfinityWhenTheDeterminantIsZero) {
  Process process = chaos(1);
  process.alter = [](Stretch& stretch) { stretch.log_volume = -kInfinity; };
  const Result result = run({.time = 1e4}, process);
  EXPECT_EQ(result.exponents[2], -kInfinity);
  EXPECT_EQ(result.kaplan_yorke_dimension, 2);
  EXPECT_THAT(codes(result), IsEmpty());
}

std::vector<double> stops(const Settings& settings, const Process& process) {
  std::vector<double> times;
  for (Feeder feeder(settings, process); !feeder.estimator.finished(); feeder.step()) {
    times.push_back(feeder.estimator.next_stop());
  }
  return times;
}

TEST(Stops, DependOnlyOnTheSettingsWhenTheTimeIsGiven) {
  const Settings settings{.time = 123.4, .transient = 5.6};
  Process other = cycle();
  other.traits.first_step = 1e-7;
  other.traits.step_cost = 1e7;
  const std::vector<double> times = stops(settings, chaos(1));
  EXPECT_EQ(times, stops(settings, other));
  EXPECT_THAT(times, Contains(5.6));
  EXPECT_EQ(times.back(), 5.6 + 123.4);
}

TEST(Stops, RiseToTheEndAndAreFewAtAnyScale) {
  for (const bool is_map : {false, true}) {
    for (const double time : {1e-200, 1e-6, 1.0, 2.0, 7.0, 33.0, 65.0, 1000.0, 1e9, 1e15}) {
      for (const double transient : {0.0, time, is_map ? 3.0 : time * 1e-9}) {
        if (is_map && time < 1) {
          continue;
        }
        SCOPED_TRACE(testing::Message() << is_map << " " << time << " " << transient);
        Process process = cycle();
        process.traits.is_map = is_map;
        const std::vector<double> times = stops({.time = time, .transient = transient}, process);
        EXPECT_EQ(std::ranges::adjacent_find(times, std::greater_equal{}), times.end());
        EXPECT_EQ(times.back(), transient + time);
        EXPECT_LE(times.size(), time <= 1000 ? 80U : 530U);
        EXPECT_TRUE(!is_map || std::ranges::all_of(times, [](double at) { return at == std::floor(at); }));
      }
    }
  }
}

TEST(Stopping, MeetsThePrecisionWithoutMuchWaste) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Result result = run({.precision = 0.002}, chaos(seed));
    EXPECT_THAT(result.standard_errors, testing::Each(testing::Le(0.002)));
    EXPECT_NEAR(std::log(result.settings.time.value_or(0) * 0.002 * 0.002), 0, std::log(2.0));
    EXPECT_THAT(codes(result), IsEmpty());
  }
}

TEST(Stopping, KeepsItsErrorsHonest) {
  int covered = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    const Result result = run({.precision = 0.005}, chaos(seed));
    covered += std::abs(result.exponents[0] - 1) < 2 * result.standard_errors[0] ? 1 : 0;
  }
  EXPECT_NEAR(covered, 380, 16);
}

TEST(Stopping, ReportsItsBounds) {
  const Result by_time = run({.time = 1e4, .precision = 1e-3}, chaos(1));
  EXPECT_EQ(by_time.settings.time, 1e4);
  EXPECT_THAT(codes(by_time), ElementsAre("PRECISION_NOT_REACHED"));
  const Result by_effort = run({.precision = 1e-7}, chaos(1));
  ASSERT_THAT(codes(by_effort), ElementsAre("PRECISION_NOT_REACHED"));
  EXPECT_THAT(by_effort.warnings[0].message, testing::HasSubstr("bound on effort"));
}

TEST(Stopping, CountsCostlyStepsForMore) {
  Feeder costly({.precision = 1e-7}, chaos(1));
  costly.estimator.set_step_cost(1e5);
  EXPECT_LT(costly.finish().settings.time.value_or(kInfinity),
            run({.precision = 1e-7}, chaos(1)).settings.time.value_or(0) / 100);
}

TEST(Stopping, StretchesAnAutomaticTransientToCoverTheRealOne) {
  const Result result = run({}, switching(chaos(1), 2e4, cycle()));
  EXPECT_GE(result.settings.transient, 2e4);
  EXPECT_NEAR(result.exponents[1], -1, 1e-3);
  EXPECT_EQ(result.regime, Regime::periodic);
  EXPECT_THAT(codes(result), IsEmpty());
}

TEST(History, IsBoundedAndEndsInTheResult) {
  const Result result = run({.time = 1e12}, chaos(1));
  ASSERT_THAT(result.history, testing::SizeIs(testing::AllOf(testing::Ge(50), testing::Le(200))));
  EXPECT_TRUE(std::ranges::is_sorted(result.history, {}, &HistoryPoint::time));
  EXPECT_EQ(result.history.back().exponents, result.exponents);
  const HistoryPoint& middle = result.history[result.history.size() / 2];
  EXPECT_NEAR(middle.exponents[0], 1, 4 / std::sqrt(middle.time));
}

TEST(Progress, NeverFallsAndEndsAtOne) {
  for (const Settings& settings : {Settings{}, Settings{.time = 1e3, .transient = 500}}) {
    Feeder feeder(settings, chaos(1));
    double fraction = 0;
    while (!feeder.estimator.finished()) {
      feeder.step();
      ASSERT_GE(feeder.estimator.progress().fraction, fraction);
      fraction = feeder.estimator.progress().fraction;
    }
    EXPECT_EQ(fraction, 1);
  }
}

void copy_through_archive(const Estimator& from, Estimator& to) {
  std::stringstream bytes;
  OutputArchive output(bytes);
  from.save(output);
  InputArchive input(bytes);
  to.load(input);
}

TEST(Checkpoints, ChangeNoBit) {
  const Process process = switching(chaos(1), 2e3, chaos(2));
  Feeder feeder({}, process);
  while (!feeder.estimator.finished()) {
    Feeder fresh({}, process);
    copy_through_archive(feeder.estimator, fresh.estimator);
    feeder.estimator = std::move(fresh.estimator);
    feeder.step();
  }
  const Result resumed = feeder.finish();
  const Result whole = run({}, process);
  EXPECT_EQ(resumed.exponents, whole.exponents);
  EXPECT_EQ(resumed.standard_errors, whole.standard_errors);
  EXPECT_EQ(resumed.settings.time, whole.settings.time);
}

TEST(Checkpoints, OfAnotherRunAreRefused) {
  const Feeder longer({.time = 1e6}, chaos(1));
  Feeder shorter({.time = 10}, chaos(1));
  EXPECT_THROW(copy_through_archive(longer.estimator, shorter.estimator), CheckpointError);
}

}  // namespace
}  // namespace lyap
