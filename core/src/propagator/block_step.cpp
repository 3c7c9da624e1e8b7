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

struct Work {
  std::size_t dimension;
  std::size_t stride;
  const BlockPattern::Group* groups;
  const double* entries;
  const Lanes* start;
  /// The stages of one variable lie together.
  Lanes* stages;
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

/// Finds stage `Stage` from its argument `input`, and writes the argument of the next one.
template <std::size_t Stage>
[[gnu::always_inline]] inline void run_stage(const Work& work, const Lanes* input, Lanes* output) {
  Product product{work.groups, work.entries + Stage * work.stride, input};
  for (std::size_t i = 0; i < work.dimension; ++i) {
    Lanes* stages = work.stages + i * kPlaceCount;
    const Lanes slope = product.next_row();
    constexpr const dop853::Weights& kWeights = dop853::kMatrix[Stage + 1];
    output[i] = add_stages<Stage>(work.start[i], kWeights, stages) + kWeights[Stage] * slope;
    stages[kPlaces[Stage]] = slope;
  }
}

template <std::size_t... Stage>
[[gnu::always_inline]] inline void run_stages(const Work& work, Lanes* even, Lanes* odd,
                                              std::index_sequence<Stage...> /*stages*/) {
  (run_stage<Stage>(work, Stage == 0 ? work.start : (Stage % 2 == 0 ? odd : even),
                    Stage % 2 == 0 ? even : odd),
   ...);
}

Work work_for(const BlockPattern& pattern, const double* entries, const double* block, double* stages) {
  return {pattern.dimension,
          pattern.stride,
          pattern.groups.data(),
          entries,
          reinterpret_cast<const Lanes*>(block),
          reinterpret_cast<Lanes*>(stages)};
}

LYAP_FOR_EACH_CPU void multiply(const Work& work, Lanes* result) {
  Product product{work.groups, work.entries, work.start};
  for (std::size_t i = 0; i < work.dimension; ++i) result[i] = product.next_row();
}

LYAP_FOR_EACH_CPU SquaredErrors step(const Work work, Lanes* result) {
  constexpr std::size_t kLast = kStages - 1;
  Lanes* const input = work.stages + work.dimension * kPlaceCount;
  run_stages(work, input, result, std::make_index_sequence<kLast>());
  Product product{work.groups, work.entries + kLast * work.stride, input};
  Lanes fifth{};
  Lanes third{};
  for (std::size_t i = 0; i < work.dimension; ++i) {
    const Lanes* stages = work.stages + i * kPlaceCount;
    const Lanes slope = product.next_row();
    const auto sum_of = [&](Lanes sum, const dop853::Weights& weights) __attribute__((always_inline)) {
      return add_stages<kLast>(sum, weights, stages) + weights[kLast] * slope;
    };
    const Lanes error5 = sum_of(Lanes{}, dop853::kFifthOrderError);
    const Lanes increment = sum_of(Lanes{}, dop853::kSolution);
    const Lanes error3 = sum_of(increment, kThirdOrderExcess);
    result[i] = work.start[i] + increment;
    fifth += error5 * error5;
    third += error3 * error3;
  }
  SquaredErrors errors;
  for (std::size_t lane = 0; lane < kBlockColumns; ++lane) {
    errors.fifth += fifth[lane];
    errors.third += third[lane];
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

BlockPattern::BlockPattern(const SparseJacobian& jacobian)
    : dimension(jacobian.row_starts.size() - 1), stride(jacobian.entries.size() + kGroup) {
  for (std::size_t row = 0; row < dimension; ++row) {
    const std::size_t end = jacobian.row_starts[row + 1];
    for (std::size_t first = jacobian.row_starts[row];; first += kGroup) {
      const auto offset = [&](std::size_t i) -> std::uint64_t {
        return sizeof(Lanes) * (first + i < end ? jacobian.columns[first + i] : dimension);
      };
      const bool goes_on = first + kGroup < end;
      const std::uint64_t flags = goes_on ? kGoesOn | kGroup : end - first;
      groups.push_back({flags | offset(0) | offset(1) << 32U, offset(2) | offset(3) << 32U});
      if (!goes_on) break;
    }
  }
}

void scale_values(double factor, const double* values, std::size_t count, double* result) {
  scale(factor, values, count, result);
}

void combine_stages(const double* start, const dop853::Weights& weights, const double* stages,
                    std::size_t count, double* result) {
  combine(start, weights, stages, count, result);
}

void multiply_block(const BlockPattern& pattern, const double* entries, const double* block, double* result) {
  multiply(work_for(pattern, entries, block, nullptr), reinterpret_cast<Lanes*>(result));
}

std::size_t block_scratch_size(const BlockPattern& pattern) {
  return kPlaceCount * pattern.dimension * kBlockColumns + pattern.block_size();
}

SquaredErrors step_block(const BlockPattern& pattern, const double* entries, const double* block,
                         double* result, double* scratch) {
  return step(work_for(pattern, entries, block, scratch), reinterpret_cast<Lanes*>(result));
}

}  // namespace lyap
