#pragma once

#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// Σ coefficients[k] xᵏ by Estrin's scheme, whose chain of dependent operations is of logarithmic length.
inline Expr polynomial(std::span<const Expr> coefficients, Expr x) {
  std::vector<Expr> terms(coefficients.begin(), coefficients.end());
  for (Expr power = x; terms.size() > 1; power = power * power) {
    std::vector<Expr> pairs;
    for (std::size_t k = 0; k < terms.size(); k += 2) {
      pairs.push_back(k + 1 < terms.size() ? terms[k] + power * terms[k + 1] : terms[k]);
    }
    terms = std::move(pairs);
  }
  return terms.front();
}

}  // namespace lyap
