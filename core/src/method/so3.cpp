#include <array>

#include "method/base_jacobian.h"
#include "method/chart.h"
#include "method/euler_angles.h"

namespace lyap {
namespace {

/// After the state's rows.
constexpr std::size_t kAngleRow = 3;
constexpr std::size_t kGrowthRow = 4;

/// The entry of G that is found at each position: G₃₃, and then the one that turns θ₁, θ₂ and θ₃.
constexpr std::array<std::size_t, 4> kRows{2, 2, 2, 1};
constexpr std::array<std::size_t, 4> kColumns{2, 1, 0, 0};

constexpr std::size_t position_of_column(std::size_t column) {
  return 2 - column;
}

constexpr std::size_t position_of_plane(std::size_t i, std::size_t j) {
  return 4 - i - j;
}

/// S = O⁽¹²⁾ O⁽³¹⁾ O⁽²³⁾, the paper's form for n = 3.
class So3 final : public Chart {
 public:
  [[nodiscard]] Formulation::Shape shape() const override { return {.rows = kGrowthRow + 1}; }

  [[nodiscard]] std::vector<Turn> turns() const override {
    return {{0, 1, {kAngleRow, 3}}, {2, 0, {kAngleRow, 2}}, {1, 2, {kAngleRow, 1}}};
  }

  [[nodiscard]] Place growth(std::size_t column) const override { return {kGrowthRow, column + 1}; }

  [[nodiscard]] ChartRates rates(const ChartInput& input) const override {
    const RowAlgebra& algebra = input.algebra;
    const BaseJacobian jacobian(input);
    EulerAngles::Rows in_base;
    for (std::size_t i = 0; i < 3; ++i) {
      in_base.at(i) = jacobian.sums(
          1, [&](std::size_t, std::size_t p) { return BaseJacobian::Term{i, kColumns.at(p), 1}; });
    }
    const auto with_row_indices = [&](EulerAngles::Rows rows) {
      for (Row& row : rows)
        row = algebra.shuffle(row, row, [](std::size_t p) { return position_of_column(kRows.at(p)); });
      return rows;
    };

    const EulerAngles angles(algebra, input.rows[kAngleRow], input.for_series);
    const EulerAngles::Rows turned = angles.rotation(0, [](std::size_t p) { return kColumns.at(p); });
    const EulerAngles::Rows image = times_rotation(
        [&](std::size_t i, std::size_t j) { return algebra.entry(in_base.at(i), position_of_column(j)); },
        turned);
    const Row lower = sum_of_products(with_row_indices(turned), image);
    ChartRates result{.rates = jacobian.state_rates()};
    result.rates.rows.push_back(angles.rates(algebra.spread(0), lower));

    const Row diagonal = sum_of_products(turned, image);
    result.rates.rows.push_back(algebra.shuffle(diagonal, algebra.spread(0), [](std::size_t p) {
      return p == 0 ? kShuffleLanes : position_of_column(p - 1);
    }));
    const Row both_sides = lower + sum_of_products(turned, with_row_indices(image));
    for (std::size_t i = 0; i < 3; ++i) {
      result.upper.push_back(algebra.shuffle(diagonal, both_sides, [&](std::size_t p) {
        return p <= i + 1 ? position_of_column(i) : kShuffleLanes + position_of_plane(i, p - 1);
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
