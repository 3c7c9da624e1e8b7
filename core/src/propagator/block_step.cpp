#include "propagator/block_step.h"

#include <algorithm>
#include <utility>

#include "kernel/host.h"

namespace lyap {
namespace {

using Lanes = double __attribute__((vector_size(8 * kBlockColumns), aligned(8), may_alias));
using dop853::kStages;

struct Work {
  std::size_t dimension;
  const std::uint32_t* row_starts;
  const std::uint32_t* columns;
  const double* entries;
  const Lanes* start;
  /// The stages of one variable lie together.
  Lanes* stages;
};

[[gnu::always_inline]] inline Lanes row_product(const Work& work, const double* entries, std::size_t row,
                                                const Lanes* block) {
  Lanes first{};
  Lanes second{};
  std::size_t e = work.row_starts[row];
  const std::size_t end = work.row_starts[row + 1];
  const auto term = [&](std::size_t at)
                        __attribute__((always_inline)) { return entries[at] * block[work.columns[at]]; };
  for (; e + 4 <= end; e += 4) {
    first += term(e) + term(e + 1);
    second += term(e + 2) + term(e + 3);
  }
  for (; e < end; ++e) first += term(e);
  return first + second;
}

/// sum + Σ weights[s] stages[s], with the zero weights left out at compile time.
template <std::size_t Count>
[[gnu::always_inline]] inline Lanes add_stages(Lanes sum, const dop853::Weights& weights,
                                               const Lanes* stages) {
#pragma GCC unroll 12
  for (std::size_t s = 0; s < Count; ++s) {
    if (weights[s] != 0) sum += weights[s] * stages[s];
  }
  return sum;
}

/// Finds stage `Stage` from its argument `input`, and writes the argument of the next one.
template <std::size_t Stage>
[[gnu::always_inline]] inline void run_stage(const Work& work, const Lanes* input, Lanes* output) {
  const double* entries = work.entries + Stage * work.row_starts[work.dimension];
  for (std::size_t i = 0; i < work.dimension; ++i) {
    Lanes* stages = work.stages + i * (kStages - 1);
    const Lanes slope = row_product(work, entries, i, input);
    constexpr const dop853::Weights& kWeights = dop853::kMatrix[Stage + 1];
    output[i] = add_stages<Stage>(work.start[i], kWeights, stages) + kWeights[Stage] * slope;
    stages[Stage] = slope;
  }
}

template <std::size_t... Stage>
[[gnu::always_inline]] inline void run_stages(const Work& work, Lanes* even, Lanes* odd,
                                              std::index_sequence<Stage...> /*stages*/) {
  (run_stage<Stage>(work, Stage == 0 ? work.start : (Stage % 2 == 0 ? odd : even),
                    Stage % 2 == 0 ? even : odd),
   ...);
}

Work work_for(const SparseJacobian& pattern, const double* entries, const double* block, double* stages) {
  return {
      pattern.row_starts.size() - 1,         pattern.row_starts.data(),       pattern.columns.data(), entries,
      reinterpret_cast<const Lanes*>(block), reinterpret_cast<Lanes*>(stages)};
}

LYAP_FOR_EACH_CPU void multiply(const Work& work, Lanes* result) {
  for (std::size_t i = 0; i < work.dimension; ++i) result[i] = row_product(work, work.entries, i, work.start);
}

LYAP_FOR_EACH_CPU SquaredErrors step(const Work work, Lanes* result) {
  constexpr std::size_t kLast = kStages - 1;
  Lanes* const input = work.stages + work.dimension * kLast;
  run_stages(work, input, result, std::make_index_sequence<kLast>());
  const double* entries = work.entries + kLast * work.row_starts[work.dimension];
  Lanes fifth{};
  Lanes third{};
  for (std::size_t i = 0; i < work.dimension; ++i) {
    const Lanes* stages = work.stages + i * kLast;
    const Lanes slope = row_product(work, entries, i, input);
    const auto combine = [&](Lanes sum, const dop853::Weights& weights) __attribute__((always_inline)) {
      return add_stages<kLast>(sum, weights, stages) + weights[kLast] * slope;
    };
    const Lanes error5 = combine(Lanes{}, dop853::kFifthOrderError);
    const Lanes error3 = combine(Lanes{}, dop853::kThirdOrderError);
    result[i] = combine(work.start[i], dop853::kSolution);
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

LYAP_FOR_EACH_CPU void accumulate(const dop853::Weights& weights, const double* stages, std::size_t count,
                                  double* sum) {
  for (std::size_t s = 0; s < kStages; ++s, stages += count) {
    const double weight = weights[s];
    if (weight == 0) continue;
    std::size_t i = 0;
    for (; i + kBlockColumns <= count; i += kBlockColumns) {
      *reinterpret_cast<Lanes*>(sum + i) += weight * *reinterpret_cast<const Lanes*>(stages + i);
    }
    for (; i < count; ++i) sum[i] += weight * stages[i];
  }
}

}  // namespace

void scale_values(double factor, const double* values, std::size_t count, double* result) {
  scale(factor, values, count, result);
}

void combine_stages(const double* start, const dop853::Weights& weights, const double* stages,
                    std::size_t count, double* result) {
  if (start == nullptr) {
    std::fill_n(result, count, 0);
  } else {
    std::copy_n(start, count, result);
  }
  accumulate(weights, stages, count, result);
}

void multiply_block(const SparseJacobian& pattern, const double* entries, const double* block,
                    double* result) {
  multiply(work_for(pattern, entries, block, nullptr), reinterpret_cast<Lanes*>(result));
}

std::size_t block_scratch_size(std::size_t dimension) {
  return kStages * dimension * kBlockColumns;
}

SquaredErrors step_block(const SparseJacobian& pattern, const double* entries, const double* block,
                         double* result, double* scratch) {
  return step(work_for(pattern, entries, block, scratch), reinterpret_cast<Lanes*>(result));
}

}  // namespace lyap
