#include "method/trigonometry.h"

#include "graph/polynomial.h"

namespace lyap {
namespace {

constexpr int kTerms = 15;

/// Σ (−1)ᵐ x²ᵐ / (2m + offset)!.
Expr alternating_series(Expr x, int offset) {
  std::vector<Expr> coefficients;
  double coefficient = 1;
  for (int m = 0; m < kTerms; ++m) {
    coefficients.push_back(x.graph->constant(coefficient));
    coefficient /= -(2.0 * m + offset + 1) * (2.0 * m + offset + 2);
  }
  return polynomial(coefficients, x * x);
}

}  // namespace

Trigonometry trigonometry_of(const Row& angles, bool for_series) {
  if (for_series) return {call(Op::sin, angles), call(Op::cos, angles)};
  return {each(angles, [](Expr x) { return x * alternating_series(x, 1); }),
          each(angles, [](Expr x) { return alternating_series(x, 0); })};
}

}  // namespace lyap
