#include "method/euler_angles.h"

#include <numbers>

#include "method/chart.h"

namespace lyap {
namespace {

constexpr bool holds_angle(std::size_t position) {
  return position > 0 && position <= 6;
}

constexpr std::size_t axis_at(std::size_t position) {
  return (position + 2) % 3;
}

constexpr std::size_t triple_at(std::size_t position) {
  return position > 3 ? 1 : 0;
}

Row constant_by_axis(const RowAlgebra& algebra, std::array<double, 3> values) {
  return algebra.constant([&](std::size_t p) { return holds_angle(p) ? values.at(axis_at(p)) : 0; });
}

/// Unpacked, the functions of a position that is known to be zero cost nothing.
Row known_zeros(const RowAlgebra& algebra, const Row& angles) {
  return algebra.layout().is_packed ? angles : constant_by_axis(algebra, {1, 1, 1}) * angles;
}

}  // namespace

EulerAngles::EulerAngles(const RowAlgebra& algebra, const Row& angles, bool for_series)
    : algebra_(algebra),
      for_series_(for_series),
      functions_(trigonometry_of(known_zeros(algebra, angles), for_series)) {}

std::size_t EulerAngles::in_triple(Source source, std::size_t triple) {
  return source + (source == one || source == zero ? 0 : 3 * triple);
}

Row EulerAngles::by_axis(Sources sources, double sign_of_sines) const {
  return algebra_.shuffle(functions_.cosines, sign_of_sines * functions_.sines, [&](std::size_t p) {
    return in_triple(holds_angle(p) ? sources.at(axis_at(p)) : one, triple_at(p));
  });
}

EulerAngles::Rows EulerAngles::rotation(std::size_t triple,
                                        const std::function<std::size_t(std::size_t)>& column_at) const {
  const auto by_column = [&](Sources sources, double sign_of_sines) {
    return algebra_.shuffle(functions_.cosines, sign_of_sines * functions_.sines,
                            [&](std::size_t p) { return in_triple(sources.at(column_at(p)), triple); });
  };
  // The rows of exp(θ₂ t₃₁) exp(θ₁ t₂₃).
  const Row shared = by_column({one, sin1, cos1}, -1);
  const Row first = by_column({cos2, sin2, sin2}, -1) * shared;
  const Row second = by_column({zero, cos1, sin1}, 1);
  const Row third = by_column({sin2, cos2, cos2}, 1) * shared;

  const Row cosine = by_column({cos3, cos3, cos3}, 1);
  const Row sine = by_column({sin3, sin3, sin3}, 1);
  const Row across = sine * second;
  const Row along = cosine * second;
  return {across + cosine * first, along - sine * first, third};
}

/// The paper's (44) and (45). With p = x₁ cos θ₃ − x₂ sin θ₃ and q = u₂ sin θ₁ + u₃ cos θ₁,
///   θ₁′ = (p + q sin θ₂) / cos θ₂ − u₁,
///   θ₂′ = x₁ sin θ₃ + x₂ cos θ₃ + u₂ cos θ₁ − u₃ sin θ₁,
///   θ₃′ = x₃ − (q + p sin θ₂) / cos θ₂.
Row EulerAngles::rates(const Row& x, const Row& u) const {
  const auto component = [&](const Row& row, std::size_t number) {
    return algebra_.shuffle(row, row, [&](std::size_t p) { return number + 3 * triple_at(p); });
  };
  const Row secants = call(Op::div, constant_by_axis(algebra_, {1, 1, -1}), by_axis({cos2, one, cos2}));
  const Row of_x1 = by_axis({cos3, sin3, cos3}) * component(x, 1);
  const Row of_x = of_x1 + by_axis({sin3, cos3, sin3}, -1) * component(x, 2);
  const Row of_x3 = constant_by_axis(algebra_, {0, 0, 1}) * x;
  const Row early = of_x3 + (by_axis({one, one, sin2}) * secants) * of_x;
  const Row own = early - constant_by_axis(algebra_, {1, 0, 0}) * u;

  const Row weights = by_axis({sin2, one, one}) * secants;
  const Row second = by_axis({sin1, cos1, sin1});
  const Row third = by_axis({cos1, sin1, cos1}, -1);
  // A series pays for each product, and a stage for each operation that waits for u.
  if (for_series_) {
    const Row of_u2 = second * component(u, 2);
    return own + weights * (of_u2 + third * component(u, 3));
  }
  const Row with_u2 = own + (weights * second) * component(u, 2);
  return with_u2 + (weights * third) * component(u, 3);
}

Expr EulerAngles::is_change_due(const RowAlgebra& algebra, const Row& angles) {
  const Row limits = constant_by_axis(algebra, {std::numbers::pi, kSingularLimit, std::numbers::pi});
  return algebra.total(call(Op::positive, call(Op::abs, angles) - limits));
}

EulerAngles::Rows times_rotation(const std::function<Expr(std::size_t, std::size_t)>& entry_at,
                                 const EulerAngles::Rows& right) {
  EulerAngles::Rows product;
  for (std::size_t i = 0; i < 3; ++i) {
    // The last row of a rotation is ready first.
    Row& row = product.at(i) = entry_at(i, 2) * right[2];
    row = row + entry_at(i, 0) * right[0];
    row = row + entry_at(i, 1) * right[1];
  }
  return product;
}

Row sum_of_products(const EulerAngles::Rows& left, const EulerAngles::Rows& right) {
  Row sum = left[0] * right[0];
  sum = sum + left[1] * right[1];
  return sum + left[2] * right[2];
}

}  // namespace lyap
