#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "stiff/linear_solver.h"
#include "stiff/radau.h"
#include "stiff/tableau.h"

namespace lyap {

/// The linear algebra of one Radau step. Stage values are held one stage after another.
class StageSystem {
 public:
  explicit StageSystem(const StiffShape& shape);

  /// To be filled before factorising.
  std::span<double> start_jacobian() { return start_jacobian_; }
  std::span<double> stage_jacobian(std::size_t stage) { return stage_jacobians_[stage]; }

  /// Factorises γ − hJ at the start, and A⁻¹ − h diag(J₁, J₂, J₃). Each fails if its determinant is not
  /// positive: some direction then grows at a rate beyond γ/h, and the step would damp it instead.
  bool factorise_start(double h);
  bool factorise_stages(double h);
  /// The same test at the end, which two stages could hide between them. It replaces the start's factors.
  bool stable_at_end(double h) { return factorise_shifted(h, stage_jacobians_.back()); }

  /// Multiplies by (γ − hJ)⁻¹.
  void filter(std::span<double> columns);
  void solve_stages(std::span<double> columns);
  /// Writes A⁻¹ V, from which `solve_stages` gives the stages of the tangent vector V.
  static void start_tangent(std::span<const double> vector, std::span<double> stages) {
    for (std::size_t s = 0; s < radau::kStages; ++s) {
      const double row_sum = radau::kSlopes[s][0] + radau::kSlopes[s][1] + radau::kSlopes[s][2];
      for (std::size_t i = 0; i < vector.size(); ++i) stages[s * vector.size() + i] = row_sum * vector[i];
    }
  }

  /// Turns the sizes of errors in rates into the sizes of what they do over the step.
  void spread_noise(double h, std::span<double> columns);

  /// Adds |J| |`vector`| at the start to `sum`.
  void add_magnitudes(std::span<const double> vector, std::span<double> sum) const;
  /// Adds J `vector` at the start to `sum`.
  void add_product(std::span<const double> vector, std::span<double> sum) const;
  /// The mean of qᵀ J q at the start and at the end.
  [[nodiscard]] double mean_rate(std::span<const double> before, std::span<const double> after) const;
  [[nodiscard]] double start_trace() const { return trace(start_jacobian_); }
  [[nodiscard]] radau::PerStage stage_traces() const;

 private:
  bool factorise_shifted(double h, std::span<const double> jacobian);
  void balance(double h);
  void scale_rows(std::span<double> columns) const;
  [[nodiscard]] double trace(std::span<const double> jacobian) const;

  std::size_t dimension_;
  Pattern pattern_;
  /// Powers of two that multiply the rows, so that the choice of pivots does not depend on the units.
  std::vector<double> row_scales_;
  bool scaled_ = false;
  std::vector<double> row_sums_;
  std::vector<double> column_sums_;
  std::vector<std::size_t> diagonal_;
  std::vector<double> start_jacobian_;
  std::array<std::vector<double>, radau::kStages> stage_jacobians_;
  /// The Jacobians' entries, then the constant ones.
  std::vector<double> start_values_;
  std::vector<double> stage_values_;
  std::unique_ptr<LinearSolver> start_solver_;
  std::unique_ptr<LinearSolver> stage_solver_;
};

}  // namespace lyap
