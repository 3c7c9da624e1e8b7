#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "archive.h"

namespace lyap {

/// y′ = f(t, y), with its exact Jacobian.
class StiffField {
 public:
  virtual ~StiffField() = default;
  virtual void rates(double t, std::span<const double> y, std::span<double> dy) = 0;
  /// In the order of `StiffShape::pattern`.
  virtual void jacobian(double t, std::span<const double> y, std::span<double> values) = 0;
};

struct StiffShape {
  std::size_t dimension = 0;
  /// The number of tangent vectors, which may be 0.
  std::size_t columns = 0;
  /// The row and column of each entry of the Jacobian that may differ from zero.
  std::vector<std::pair<std::size_t, std::size_t>> pattern;
  double tolerance = 1e-9;
  /// The length of the whole run, or 0 if unknown. A decay that is cheap to resolve over it is resolved.
  double duration = 0;
  /// Spends no steps on waiting for a fast decay to end, so as to show soon what pace it will keep.
  bool is_trial = false;
  bool is_autonomous = false;
};

/// About how many steps follow a fast decay before it stops limiting them, in a trial.
double steps_to_release(double tolerance);

/// A tangent vector that decayed too fast for a step.
struct UnresolvedColumn {
  std::size_t column = 0;
  /// An estimate of ln R_jj from the Jacobian, to use in place of the step's own, which is far too large.
  /// It is right to the tolerance if the spectrum is full and no other column is unresolved.
  double log_growth = 0;
};

/// The three-stage Radau IIA method, of order 5 and L-stable (Hairer and Wanner, Solving Ordinary
/// Differential Equations II, section IV.8). The tangent vectors are carried by the exact derivative of the
/// step. Error control covers the state and every vector, except those that have shown a decay so fast that
/// following it would take many times the steps that the rest need.
class RadauStepper {
 public:
  struct Attempt {
    bool accepted = false;
    /// With no lower bound: it is for the caller to notice a lack of progress.
    double next_step = 0;
    /// The integral of the Jacobian's trace over the step.
    double log_volume = 0;
    /// They are the last ones, unless the basis lies in an invariant subspace. See `unresolved`.
    std::size_t unresolved_columns = 0;
    /// Of the field and of its Jacobian.
    std::uint64_t evaluations = 0;
  };

  explicit RadauStepper(const StiffShape& shape);
  RadauStepper(RadauStepper&&) noexcept;
  RadauStepper& operator=(RadauStepper&&) noexcept;
  ~RadauStepper();

  /// Tries the step from t to t + h, for h > 0. `tangents` holds orthonormal columns, one after another.
  /// Both they and `state` change only if the step is accepted, and the caller then orthonormalises.
  Attempt attempt(StiffField& field, double t, double h, std::span<double> state, std::span<double> tangents);

  /// Directly after an accepted step: the columns that it did not resolve.
  [[nodiscard]] std::span<const UnresolvedColumn> unresolved() const;
  /// The state at a fraction of the last accepted step, from its collocation polynomial.
  void interpolate(double fraction, std::span<double> state) const;

  /// Call after a jump in the state or the field.
  void forget();

  void save(OutputArchive& archive) const;
  void load(InputArchive& archive);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace lyap
