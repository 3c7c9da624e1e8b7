#pragma once

#include <cstddef>
#include <memory>

#include "analysis/analysis.h"

namespace lyap {

// `samples` is the most points in a series.
std::unique_ptr<Analysis> make_eigenvectors(const Settings& settings, const AnalysisShape& shape);
std::unique_ptr<Analysis> make_covariant_vectors(const Settings& settings, const AnalysisShape& shape,
                                                 std::size_t samples, std::size_t stations);
std::unique_ptr<Analysis> make_finite_time(const Settings& settings, const AnalysisShape& shape,
                                           std::size_t samples);
std::unique_ptr<Analysis> make_sampled_orbit(const Settings& settings, const AnalysisShape& shape,
                                             std::size_t samples);
std::unique_ptr<Analysis> make_indicators(const AnalysisShape& shape, std::size_t samples);

/// The highest k for which GALI_k is given.
constexpr std::size_t kMostGaliVectors = 32;

}  // namespace lyap
