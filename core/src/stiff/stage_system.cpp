#include "stiff/stage_system.h"

#include <algorithm>
#include <cmath>

#include "stiff/accuracy.h"

namespace lyap {

using radau::kStages;

StageSystem::StageSystem(const StiffShape& shape)
    : dimension_(shape.dimension),
      pattern_(shape.pattern),
      row_scales_(dimension_),
      row_sums_(dimension_),
      column_sums_(dimension_),
      start_jacobian_(pattern_.size()),
      start_values_(pattern_.size() + dimension_),
      stage_values_(kStages * (pattern_.size() + kStages * dimension_)) {
  const std::size_t n = dimension_;
  for (std::size_t e = 0; e < pattern_.size(); ++e) {
    if (pattern_[e].first == pattern_[e].second) diagonal_.push_back(e);
  }

  Pattern start = pattern_;
  for (std::size_t i = 0; i < n; ++i) start.emplace_back(i, i);
  start_solver_ = LinearSolver::make(n, start);

  Pattern stages;
  for (std::size_t s = 0; s < kStages; ++s) {
    stage_jacobians_[s].resize(pattern_.size());
    for (const auto& [row, column] : pattern_) stages.emplace_back(s * n + row, s * n + column);
  }
  for (std::size_t s = 0; s < kStages; ++s) {
    for (std::size_t other = 0; other < kStages; ++other) {
      for (std::size_t i = 0; i < n; ++i) stages.emplace_back(s * n + i, other * n + i);
    }
  }
  stage_solver_ = LinearSolver::make(kStages * n, stages);
}

bool StageSystem::factorise_start(double h) {
  balance(h);
  return factorise_shifted(h, start_jacobian_);
}

bool StageSystem::factorise_shifted(double h, std::span<const double> jacobian) {
  auto value = start_values_.begin();
  for (std::size_t e = 0; e < pattern_.size(); ++e)
    *value++ = -h * jacobian[e] * row_scales_[pattern_[e].first];
  for (const double scale : row_scales_) *value++ = radau::kRealEigenvalue * scale;
  return start_solver_->factorise(start_values_);
}

bool StageSystem::factorise_stages(double h) {
  auto value = stage_values_.begin();
  for (const std::vector<double>& jacobian : stage_jacobians_) {
    for (std::size_t e = 0; e < pattern_.size(); ++e)
      *value++ = -h * jacobian[e] * row_scales_[pattern_[e].first];
  }
  for (const radau::PerStage& slopes : radau::kSlopes) {
    for (const double slope : slopes) {
      for (const double scale : row_scales_) *value++ = slope * scale;
    }
  }
  return stage_solver_->factorise(stage_values_);
}

void StageSystem::filter(std::span<double> columns) {
  scale_rows(columns);
  start_solver_->solve(columns);
}

void StageSystem::solve_stages(std::span<double> columns) {
  scale_rows(columns);
  stage_solver_->solve(columns);
}

void StageSystem::spread_noise(double h, std::span<double> columns) {
  for (std::size_t e = 0; e < columns.size(); ++e) columns[e] *= h * radau::irregular(e);
  filter(columns);
  for (double& value : columns) value = std::abs(value);
}

void StageSystem::add_magnitudes(std::span<const double> vector, std::span<double> sum) const {
  for (std::size_t e = 0; e < pattern_.size(); ++e) {
    sum[pattern_[e].first] += std::abs(start_jacobian_[e] * vector[pattern_[e].second]);
  }
}

void StageSystem::add_product(std::span<const double> vector, std::span<double> sum) const {
  for (std::size_t e = 0; e < pattern_.size(); ++e) {
    sum[pattern_[e].first] += start_jacobian_[e] * vector[pattern_[e].second];
  }
}

double StageSystem::mean_rate(std::span<const double> before, std::span<const double> after) const {
  double sum = 0;
  for (std::size_t e = 0; e < pattern_.size(); ++e) {
    const auto [row, column] = pattern_[e];
    sum += before[row] * start_jacobian_[e] * before[column] +
           after[row] * stage_jacobians_.back()[e] * after[column];
  }
  return sum / 2;
}

radau::PerStage StageSystem::stage_traces() const {
  return {trace(stage_jacobians_[0]), trace(stage_jacobians_[1]), trace(stage_jacobians_[2])};
}

/// Seeks the units in which each row of γ − hJ is about as large as its column (Osborne's iteration).
void StageSystem::balance(double h) {
  constexpr int kMostSweeps = 16;
  constexpr double kImbalance = 16;
  std::ranges::fill(row_scales_, 1.0);
  scaled_ = false;
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    std::ranges::fill(row_sums_, radau::kRealEigenvalue);
    std::ranges::fill(column_sums_, radau::kRealEigenvalue);
    for (std::size_t e = 0; e < pattern_.size(); ++e) {
      const auto [row, column] = pattern_[e];
      const double size = std::abs(h * start_jacobian_[e]) * (row_scales_[row] / row_scales_[column]);
      row_sums_[row] += size;
      column_sums_[column] += size;
    }
    bool changed = false;
    for (std::size_t i = 0; i < dimension_; ++i) {
      const double ratio = column_sums_[i] / row_sums_[i];
      if (!std::isnormal(ratio) || (ratio < kImbalance && ratio * kImbalance > 1)) continue;
      // All move at once, so each goes half of the way that it would go alone.
      row_scales_[i] = std::ldexp(row_scales_[i], std::ilogb(ratio) / 4);
      changed = scaled_ = true;
    }
    if (!changed) return;
  }
}

void StageSystem::scale_rows(std::span<double> columns) const {
  for (std::size_t first = 0; scaled_ && first < columns.size(); first += dimension_) {
    for (std::size_t i = 0; i < dimension_; ++i) columns[first + i] *= row_scales_[i];
  }
}

double StageSystem::trace(std::span<const double> jacobian) const {
  double sum = 0;
  for (const std::size_t e : diagonal_) sum += jacobian[e];
  return sum;
}

}  // namespace lyap
