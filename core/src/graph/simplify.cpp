#include "graph/simplify.h"

#include <cmath>

namespace lyap {
namespace {

using Simpler = std::optional<Expr>;

constexpr double kLargestExpandedPower = 64;

bool is_negation(Expr a) {
  return a.node().op == Op::neg;
}

Simpler simplify_sum(Expr a, Expr b) {
  if (a.is(0)) return b;
  if (b.is(0)) return a;
  if (is_negation(b)) return a - b.operand(0);
  if (is_negation(a)) return b - a.operand(0);
  return {};
}

Simpler simplify_difference(Expr a, Expr b) {
  if (b.is(0)) return a;
  if (a.is(0)) return -b;
  if (a == b) return a.graph->constant(0);
  if (is_negation(b)) return a + b.operand(0);
  if (is_negation(a)) return -(a.operand(0) + b);
  return {};
}

Simpler simplify_product(Expr a, Expr b) {
  if (a.is(0) || b.is(1)) return a;
  if (b.is(0) || a.is(1)) return b;
  if (a.is(-1)) return -b;
  if (b.is(-1)) return -a;
  if (is_negation(a)) return -(a.operand(0) * b);
  if (is_negation(b)) return -(a * b.operand(0));
  return {};
}

Simpler simplify_quotient(Expr a, Expr b) {
  if (a.is(0) || b.is(1)) return a;
  if (is_negation(a)) return -(a.operand(0) / b);
  if (is_negation(b)) return -(a / b.operand(0));
  return {};
}

Expr whole_power(Expr base, unsigned exponent) {
  if (exponent == 0) return base.graph->constant(1);
  if (exponent % 2 == 1) return whole_power(base, exponent - 1) * base;
  const Expr half = whole_power(base, exponent / 2);
  return half * half;
}

Simpler simplify_power(Expr base, Expr exponent) {
  if (exponent.node().op != Op::constant) return {};
  const double value = exponent.node().value;
  if (value == 0.5) return call(Op::sqrt, base);
  if (value != std::floor(value) || std::fabs(value) > kLargestExpandedPower) return {};
  const Expr power = whole_power(base, static_cast<unsigned>(std::fabs(value)));
  return value < 0 ? 1.0 / power : power;
}

}  // namespace

std::optional<Expr> simplify(Op op, Expr a, Expr b, Expr c) {
  switch (op) {
    case Op::add: return simplify_sum(a, b);
    case Op::sub: return simplify_difference(a, b);
    case Op::mul: return simplify_product(a, b);
    case Op::div: return simplify_quotient(a, b);
    case Op::pow: return simplify_power(a, b);
    case Op::neg: return is_negation(a) ? Simpler{a.operand(0)} : Simpler{};
    // Both sides of a surface are told by one expression.
    case Op::positive: return is_negation(a) ? Simpler{1.0 - call(Op::nonnegative, -a)} : Simpler{};
    case Op::nonnegative: return is_negation(a) ? Simpler{1.0 - call(Op::positive, -a)} : Simpler{};
    case Op::abs: return is_negation(a) ? Simpler{call(Op::abs, -a)} : Simpler{};
    case Op::max:
    case Op::min: return a == b ? Simpler{a} : Simpler{};
    case Op::select:
      if (a.node().op == Op::constant) return a.is(0) ? c : b;
      return b == c ? Simpler{b} : Simpler{};
    default: return {};
  }
}

}  // namespace lyap
