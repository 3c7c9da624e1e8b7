#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

// The figures of K. Ramasubramanian and M. S. Sriram, "A comparative study of computation of Lyapunov spectra
// with different algorithms", and the rules by which ours are held against them.
namespace lyap::cli::paper {

using Numbers = std::vector<double>;

inline constexpr std::array kSpectrumTimes{1e4, 1e5};
inline constexpr double kVectorTime = 1000;

struct System {
  const char* name;
  const char* builtin;
  std::optional<double> alpha;

  /// Table 1: for each time, by the standard, differential and angle methods. Empty where the run overflowed.
  std::array<std::array<Numbers, 3>, 2> spectra;
  /// The same, in seconds on a DEC Alpha. 0 where none is printed.
  std::array<std::array<double, 3>, 2> seconds;

  /// Table 2: by the standard method at this time, and by the differential method at kVectorTime.
  double standard_vector_time;
  std::array<std::vector<Numbers>, 2> vectors;

  /// What is known of a difference in each table.
  const char* spectrum_remark = "";
  const char* vector_remark = "";
};

std::span<const System> systems();

/// The largest difference between two estimates of an exponent, each over `time`, that counts as agreement.
/// `scatter` is the standard deviation of one.
double exponent_bound(double scatter, double time);

/// The largest difference in a component that counts as agreement.
inline constexpr double kVectorBound = 0.01;

/// The vector or its opposite, whichever is nearer to `reference`.
Numbers turned_towards(Numbers vector, const Numbers& reference);

}  // namespace lyap::cli::paper
