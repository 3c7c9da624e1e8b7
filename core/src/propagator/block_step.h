#pragma once

#include <cstddef>

#include "integrator/dop853.h"
#include "propagator/block_pattern.h"

namespace lyap {

/// Squared norms of the two error estimates of the Runge–Kutta pair.
struct SquaredErrors {
  double fifth = 0;
  double third = 0;
};

/// result = factor × values.
void scale_values(double factor, const double* values, std::size_t count, double* result);

/// result = start + Σ weights[s] × stage s, for stages of `count` numbers each. A null `start` is zero.
void combine_stages(const double* start, const dop853::Weights& weights, const double* stages,
                    std::size_t count, double* result);

/// result = J block, for the Jacobian with these entries.
void multiply_block(const BlockPattern& pattern, const double* entries, const double* block, double* result);

/// The doubles of scratch that `step_block` needs.
std::size_t block_scratch_size(const BlockPattern& pattern);

/// One Runge–Kutta step of V′ = J V. `entries` holds h J at each stage in turn. All twelve stages are done
/// for this block alone, which keeps them in the cache. `scratch` is aligned to a cache line, and starts
/// as zeros.
SquaredErrors step_block(const BlockPattern& pattern, const double* entries, const double* block,
                         double* result, double* scratch);

}  // namespace lyap
