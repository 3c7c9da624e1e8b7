#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace lyap {

/// A unit eigenvector of MᵀM in the model's coordinates. Its component of largest size is positive.
struct Eigenvector {
  std::vector<double> components;
  /// ln(eigenvalue) / 2t.
  double exponent = 0;
  /// The angle, in radians, through which it still turned in the later part of the run.
  double change = 0;
  /// False when a neighbouring eigenvalue is too close to single this vector out.
  bool determined = true;
};

/// The vectors at one point of the orbit, one for each exponent.
struct CovariantSample {
  double time = 0;
  std::vector<double> state;
  std::vector<std::vector<double>> covariant;
  /// The Gram–Schmidt vectors.
  std::vector<std::vector<double>> backward;
  /// The smallest angle between the stable and unstable subspaces, in radians, where both exist.
  std::optional<double> angle;
};

struct Histogram {
  double lower = 0;
  double upper = 0;
  /// Equal bins from `lower` to `upper`.
  std::vector<std::uint64_t> counts;
};

struct CovariantVectors {
  std::vector<CovariantSample> samples;
  std::uint32_t unstable_dimension = 0;
  std::uint32_t stable_dimension = 0;
  std::optional<double> smallest_angle;
  Histogram angles;
};

struct WindowSample {
  /// The end of the window.
  double time = 0;
  std::vector<double> exponents;
};

struct FiniteTimeExponents {
  double window = 0;
  std::uint64_t window_count = 0;
  /// Evenly thinned when there are more windows than samples.
  std::vector<WindowSample> series;
  /// One for each exponent, over all windows.
  std::vector<Histogram> histograms;
};

struct OrbitSample {
  double time = 0;
  std::vector<double> state;
  /// The leading vector's rate of growth at this point.
  double local_exponent = 0;
};

struct IndicatorSample {
  double time = 0;
  /// Logarithms to base 10, since on a chaotic orbit both underflow. SALI needs two vectors.
  std::optional<double> log10_sali;
  /// GALI₂, GALI₃, …
  std::vector<double> log10_gali;
  /// The mean MEGNO ⟨Y⟩: 2 on a torus, and λt/2 in chaos.
  double megno = 0;
};

struct Indicators {
  IndicatorSample last;
  std::vector<IndicatorSample> series;
};

}  // namespace lyap
