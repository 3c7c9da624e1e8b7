#include <algorithm>
#include <array>

#include "method/base_jacobian.h"
#include "method/chart.h"
#include "method/euler_angles.h"

namespace lyap {
namespace {

/// After the state's rows.
constexpr std::size_t kAngleRow = 4;
constexpr std::size_t kGrowthRow = 5;

/// The paper's generators (33) are M_a = m_a / 2 and N_a = n_a / 2, where m_a and n_a are t_pq ± t_rs with
/// these planes pq and rs for a = 1, 2, 3.
constexpr std::array<std::array<std::size_t, 4>, 3> kPlanes{{{1, 2, 0, 3}, {2, 0, 1, 3}, {0, 1, 2, 3}}};

/// With m₀ = n₀ = I the sixteen products m_a n_b are orthogonal, so any matrix A is ½ Σ X_ab m_a n_b with
/// the components X_ab = ½ ⟨m_a n_b, A⟩.
struct Component {
  std::size_t a = 0;
  std::size_t b = 0;
  bool operator==(const Component&) const = default;
};
using Components = std::array<Component, kShuffleLanes>;

/// Eight symmetric components, of which those with a ≠ b are at the position of the angle that they turn.
constexpr Components kSymmetric{{{1, 1}, {2, 3}, {1, 3}, {1, 2}, {3, 2}, {3, 1}, {2, 1}, {2, 2}}};
/// The trace, the antisymmetric components likewise, and the ninth symmetric one.
constexpr Components kRest{{{0, 0}, {1, 0}, {2, 0}, {3, 0}, {0, 1}, {0, 2}, {0, 3}, {3, 3}}};

constexpr std::size_t position_of(Component component) {
  return std::ranges::find(kSymmetric, component) - kSymmetric.begin();
}

/// The one entry in a row that is not zero.
struct Entry {
  std::size_t column = 0;
  double sign = 1;
};

/// Of m_a for `side` = 1, and of n_a for −1.
Entry generator_entry(std::size_t a, double side, std::size_t row) {
  if (a == 0) return {row, 1};
  const auto [p, q, r, s] = kPlanes.at(a - 1);
  if (row == p) return {q, 1};
  if (row == q) return {p, -1};
  return row == r ? Entry{s, side} : Entry{r, -side};
}

/// Of m_a n_b.
Entry product_entry(Component component, std::size_t row) {
  const Entry left = generator_entry(component.a, 1, row);
  const Entry right = generator_entry(component.b, -1, left.column);
  return {right.column, left.sign * right.sign};
}

Row components_of(const BaseJacobian& jacobian, const Components& components) {
  return jacobian.sums(4, [&](std::size_t row, std::size_t position) {
    const auto [column, sign] = product_entry(components.at(position), row);
    return BaseJacobian::Term{row, column, sign / 2};
  });
}

/// Adds what one symmetric component of G gives to the growths G_ii and to G_ij + G_ji.
void add_component(const RowAlgebra& algebra, Component component, Expr value, Row& growths,
                   std::vector<Row>& upper) {
  if (component.a == component.b) {
    growths = growths + value * algebra.constant([&](std::size_t p) {
      return p > 0 && p <= 4 ? product_entry(component, p - 1).sign / 2 : 0;
    });
  }
  for (std::size_t i = 0; i < 4; ++i) {
    const auto [j, sign] = product_entry(component, i);
    if (j > i) upper[i] = upper[i] + value * (sign * algebra.unit(j + 1));
  }
}

/// S = e^{θ₆N₃} e^{θ₅N₂} e^{θ₄N₁} e^{θ₃M₃} e^{θ₂M₂} e^{θ₁M₁}, the paper's form for n = 4. The two triples of
/// generators commute, and each turns one index of the components by its own rotation of three dimensions:
/// G = SᵀAS has the components diag(1, R_M)ᵀ X diag(1, R_N). So S itself is never formed.
class So3Pair final : public Chart {
 public:
  [[nodiscard]] Formulation::Shape shape() const override {
    return {.rows = kGrowthRow + 1, .least_positions = kShuffleLanes};
  }

  [[nodiscard]] std::vector<Turn> turns() const override {
    std::vector<Turn> all;
    for (std::size_t position = 6; position > 0; --position) {
      const auto [p, q, r, s] = kPlanes.at((position - 1) % 3);
      all.push_back({p, q, {kAngleRow, position}, 0.5});
      all.push_back({r, s, {kAngleRow, position}, position <= 3 ? 0.5 : -0.5});
    }
    return all;
  }

  [[nodiscard]] Place growth(std::size_t column) const override { return {kGrowthRow, column + 1}; }

  [[nodiscard]] ChartRates rates(const ChartInput& input) const override {
    const RowAlgebra& algebra = input.algebra;
    const BaseJacobian jacobian(input);
    const Row symmetric = components_of(jacobian, kSymmetric);
    const Row rest = components_of(jacobian, kRest);
    const auto symmetric_at = [&](std::size_t i, std::size_t j) {
      const Component component{i + 1, j + 1};
      return component == kRest.back() ? algebra.entry(rest, kRest.size() - 1)
                                       : algebra.entry(symmetric, position_of(component));
    };

    const EulerAngles angles(algebra, input.rows[kAngleRow], input.for_series);
    const EulerAngles::Rows right = angles.rotation(1, [](std::size_t p) { return kSymmetric.at(p).b - 1; });
    const EulerAngles::Rows left = angles.rotation(0, [](std::size_t p) { return kSymmetric.at(p).a - 1; });
    const EulerAngles::Rows image = times_rotation(symmetric_at, right);
    const Row turned = sum_of_products(left, image);
    ChartRates result{.rates = jacobian.state_rates(), .upper = std::vector(4, algebra.spread(0))};
    result.rates.rows.push_back(angles.rates(rest, turned));

    // The ninth has no position of its own, but others hold the two columns that it needs.
    const Expr ninth =
        algebra.entry(combination(algebra.column(left, position_of({3, 2})), image), position_of({2, 3}));
    Row growths = algebra.spread(0);
    add_component(algebra, kRest.front(), algebra.entry(rest, 0), growths, result.upper);
    add_component(algebra, kRest.back(), ninth, growths, result.upper);
    for (std::size_t p = 0; p < kSymmetric.size(); ++p)
      add_component(algebra, kSymmetric.at(p), algebra.entry(turned, p), growths, result.upper);
    for (std::size_t i = 0; i < 4; ++i) result.upper[i] = result.upper[i] + algebra.unit(i + 1) * growths;
    result.rates.rows.push_back(growths);
    return result;
  }

  Expr review(const RowAlgebra& algebra, std::span<Row> rows) const override {
    return EulerAngles::is_change_due(algebra, rows[kAngleRow]);
  }
};

}  // namespace

std::unique_ptr<Chart> so3_pair_chart() {
  return std::make_unique<So3Pair>();
}

}  // namespace lyap
