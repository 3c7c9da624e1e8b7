#include <algorithm>
#include <array>

#include "method/base_jacobian.h"
#include "method/chart.h"
#include "method/euler_angles.h"

namespace lyap {
namespace {

/// After the state's rows.
constexpr std::size_t kAngleRow = 3;
constexpr std::size_t kGrowthRow = 4;

/// Angle θ_p turns in the plane of these two. The growth at position p is that of the first.
constexpr std::size_t first_at(std::size_t position) {
  return position % 3;
}
constexpr std::size_t second_at(std::size_t position) {
  return (position + 1) % 3;
}
constexpr std::size_t position_with_first(std::size_t index) {
  return index == 0 ? 3 : index;
}
constexpr std::size_t position_of_plane(std::size_t i, std::size_t j) {
  return position_with_first((i + 1) % 3 == j ? i : j);
}

/// S = O⁽¹²⁾ O⁽³¹⁾ O⁽²³⁾. The antisymmetric part of A = BᵀJB is an angular velocity x, and the symmetric part
/// adds the entries u off the diagonal of SᵀAS.
class So3 final : public Chart {
 public:
  [[nodiscard]] Formulation::Shape shape() const override { return {.rows = kGrowthRow + 1}; }

  [[nodiscard]] std::vector<Turn> turns() const override {
    std::vector<Turn> all;
    for (const std::size_t p : {3, 2, 1}) all.push_back({first_at(p), second_at(p), {kAngleRow, p}});
    return all;
  }

  [[nodiscard]] Place growth(std::size_t column) const override {
    return {kGrowthRow, position_with_first(column)};
  }

  [[nodiscard]] ChartRates rates(const ChartInput& input) const override {
    const RowAlgebra& algebra = input.algebra;
    const BaseJacobian jacobian(input);
    const auto part = [&](double sign) {
      return jacobian.sums(2, [&](std::size_t term, std::size_t p) -> BaseJacobian::Term {
        if (term == 0) return {first_at(p), second_at(p), 0.5};
        return {second_at(p), first_at(p), 0.5 * sign};
      });
    };
    const Row antisymmetric = part(-1);
    const Row symmetric = part(1);
    const Row diagonal = jacobian.sums(1, [](std::size_t, std::size_t p) {
      return BaseJacobian::Term{first_at(p), first_at(p), 1};
    });
    const auto symmetric_at = [&](std::size_t i, std::size_t j) {
      return i == j ? algebra.entry(diagonal, position_with_first(i))
                    : algebra.entry(symmetric, position_of_plane(i, j));
    };

    const EulerAngles angles(algebra, input.rows[kAngleRow], input.for_series);
    const EulerAngles::Rows firsts = angles.rotation(0, first_at);
    const EulerAngles::Rows image = times_rotation(symmetric_at, firsts);
    EulerAngles::Rows seconds;
    std::ranges::transform(firsts, seconds.begin(), [&](const Row& row) {
      return algebra.shuffle(row, row, [](std::size_t p) { return position_with_first(second_at(p)); });
    });
    const Row u = sum_of_products(seconds, image);
    ChartRates result{.rates = jacobian.state_rates()};
    result.rates.rows.push_back(angles.rates(antisymmetric, u));
    const Row growths = algebra.after(0) * sum_of_products(firsts, image);
    result.rates.rows.push_back(growths);
    for (std::size_t i = 0; i < 3; ++i) {
      result.upper.push_back(algebra.shuffle(growths, u + u, [&](std::size_t p) {
        return p <= i + 1 ? position_with_first(i) : kShuffleLanes + position_of_plane(i, p - 1);
      }));
    }
    return result;
  }

  Expr review(const RowAlgebra& algebra, std::span<Row> rows) const override {
    return EulerAngles::is_change_due(algebra, rows[kAngleRow]);
  }
};

}  // namespace

std::unique_ptr<Chart> so3_chart() {
  return std::make_unique<So3>();
}

}  // namespace lyap
