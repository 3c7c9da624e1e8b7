#include "propagator/block_step.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "kernel/host.h"

namespace lyap {
namespace {

using Lanes = double __attribute__((vector_size(8 * kBlockColumns), aligned(8), may_alias));
using dop853::kStages;

/// Where each stage but the last is kept. The second and third are dead before their places are needed again,
/// which helps a block to fit the first cache.
constexpr std::array<std::size_t, kStages - 1> kPlaces{0, 7, 8, 1, 2, 3, 4, 5, 6, 7, 8};
constexpr std::size_t kPlaceCount = 9;

/// All but three of these are zero.
constexpr dop853::Weights kThirdOrderExcess = [] {
  dop853::Weights excess{};
  std::ranges::transform(dop853::kThirdOrderError, dop853::kSolution, excess.begin(), std::minus());
  return excess;
}();

constexpr std::size_t kLast = kStages - 1;

/// The argument of an even stage is in `result`, or at first in `start`, and that of an odd stage in `spare`.
struct Work {
  const double* entries;
  const Lanes* start;
  /// The stages of one variable lie together.
  Lanes* stages;
  Lanes* spare;
  Lanes* result;
  Lanes fifth{};
  Lanes third{};
};

/// Gives the rows of J × block in turn.
struct Product {
  [[gnu::always_inline]] Lanes next_row() {
    bool goes_on = false;
    Lanes sum = next_group(goes_on);
    while (goes_on) [[unlikely]]
      sum += next_group(goes_on);
    return sum;
  }

  [[gnu::always_inline]] Lanes next_group(bool& goes_on) {
    const auto term = [&](std::size_t i, std::uint32_t offset) __attribute__((always_inline)) {
      return entries[i] * *reinterpret_cast<const Lanes*>(reinterpret_cast<const char*>(block) + offset);
    };
    const auto [first, second] = *group++;
    const Lanes sum = (term(0, first & -sizeof(Lanes)) + term(1, first >> 32U)) +
                      (term(2, second) + term(3, second >> 32U));
    entries += first & BlockPattern::kCountBits;
    goes_on = (first & BlockPattern::kGoesOn) != 0;
    return sum;
  }

  const BlockPattern::Group* group;
  const double* entries;
  const Lanes* block;
};

/// sum + Σ weights[s] stages[s], with the zero weights left out at compile time.
template <std::size_t Count>
[[gnu::always_inline]] inline Lanes add_stages(Lanes sum, const dop853::Weights& weights,
                                               const Lanes* stages) {
#pragma GCC unroll 12
  for (std::size_t s = 0; s < Count; ++s) {
    if (weights[s] != 0) sum += weights[s] * stages[kPlaces[s]];
  }
  return sum;
}

/// Finds a stage from its argument, and writes the argument of the next one, or the step's result.
template <std::size_t Stage>
[[gnu::always_inline]] inline void run_stage(const BlockPattern& pattern, const BlockPattern::Task& task,
                                             Work& work) {
  const Lanes* const input = Stage == 0 ? work.start : (Stage % 2 == 0 ? work.result : work.spare);
  Lanes* const output = Stage % 2 == 0 ? work.spare : work.result;
  Product product{&pattern.groups[task.first_group], work.entries + Stage * pattern.stride + task.first_entry,
                  input};
  const Lanes* const start = work.start;
  Lanes* stages = work.stages + task.first_row * kPlaceCount;
  for (std::size_t i = task.first_row, end = task.end_row; i < end; ++i, stages += kPlaceCount) {
    const Lanes slope = product.next_row();
    const auto sum_of = [&](Lanes sum, const dop853::Weights& weights) __attribute__((always_inline)) {
      return add_stages<Stage>(sum, weights, stages) + weights[Stage] * slope;
    };
    if constexpr (Stage < kLast) {
      output[i] = sum_of(start[i], dop853::kMatrix[Stage + 1]);
      stages[kPlaces[Stage]] = slope;
    } else {
      const Lanes error5 = sum_of(Lanes{}, dop853::kFifthOrderError);
      const Lanes increment = sum_of(Lanes{}, dop853::kSolution);
      const Lanes error3 = sum_of(increment, kThirdOrderExcess);
      output[i] = start[i] + increment;
      work.fifth += error5 * error5;
      work.third += error3 * error3;
    }
  }
}

template <std::size_t... Stage>
[[gnu::always_inline]] inline void run_task(const BlockPattern& pattern, const BlockPattern::Task& task,
                                            Work& work, std::index_sequence<Stage...> /*stages*/) {
  const std::size_t stage = task.stage;
  ((stage == Stage ? run_stage<Stage>(pattern, task, work) : void()), ...);
}

LYAP_FOR_EACH_CPU void multiply(const BlockPattern& pattern, const double* entries, const Lanes* block,
                                Lanes* result) {
  Product product{pattern.groups.data(), entries, block};
  for (std::size_t i = 0, end = pattern.dimension; i < end; ++i) result[i] = product.next_row();
}

LYAP_FOR_EACH_CPU SquaredErrors step(const BlockPattern& pattern, const double* entries, const Lanes* block,
                                     Lanes* result, Lanes* scratch) {
  Work work{entries, block, scratch, scratch + pattern.dimension * kPlaceCount, result};
  for (const BlockPattern::Task& task : pattern.tasks)
    run_task(pattern, task, work, std::make_index_sequence<kStages>());
  SquaredErrors errors;
  for (std::size_t lane = 0; lane < kBlockColumns; ++lane) {
    errors.fifth += work.fifth[lane];
    errors.third += work.third[lane];
  }
  return errors;
}

LYAP_FOR_EACH_CPU void scale(double factor, const double* values, std::size_t count, double* result) {
  std::size_t i = 0;
  for (; i + kBlockColumns <= count; i += kBlockColumns) {
    *reinterpret_cast<Lanes*>(result + i) = factor * *reinterpret_cast<const Lanes*>(values + i);
  }
  for (; i < count; ++i) result[i] = factor * values[i];
}

LYAP_FOR_EACH_CPU void combine(const double* start, const dop853::Weights& weights, const double* stages,
                               std::size_t count, double* result) {
  std::size_t used = kStages;
  while (used > 0 && weights[used - 1] == 0) --used;
  std::size_t i = 0;
  for (; i + kBlockColumns <= count; i += kBlockColumns) {
    Lanes sum = start != nullptr ? *reinterpret_cast<const Lanes*>(start + i) : Lanes{};
    for (std::size_t s = 0; s < used; ++s)
      sum += weights[s] * *reinterpret_cast<const Lanes*>(stages + s * count + i);
    *reinterpret_cast<Lanes*>(result + i) = sum;
  }
  for (; i < count; ++i) {
    double sum = start != nullptr ? start[i] : 0;
    for (std::size_t s = 0; s < used; ++s) sum += weights[s] * stages[s * count + i];
    result[i] = sum;
  }
}

}  // namespace

void scale_values(double factor, const double* values, std::size_t count, double* result) {
  scale(factor, values, count, result);
}

void combine_stages(const double* start, const dop853::Weights& weights, const double* stages,
                    std::size_t count, double* result) {
  combine(start, weights, stages, count, result);
}

void multiply_block(const BlockPattern& pattern, const double* entries, const double* block, double* result) {
  multiply(pattern, entries, reinterpret_cast<const Lanes*>(block), reinterpret_cast<Lanes*>(result));
}

std::size_t block_scratch_size(const BlockPattern& pattern) {
  return kPlaceCount * pattern.dimension * kBlockColumns + pattern.block_size();
}

SquaredErrors step_block(const BlockPattern& pattern, const double* entries, const double* block,
                         double* result, double* scratch) {
  return step(pattern, entries, reinterpret_cast<const Lanes*>(block), reinterpret_cast<Lanes*>(result),
              reinterpret_cast<Lanes*>(scratch));
}

}  // namespace lyap
