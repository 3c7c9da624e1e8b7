#include <array>

#include "method/chart.h"

namespace lyap {
namespace {

/// θ₁ to θ₃, and θ₄ to θ₆. The singular θ₂ and θ₅ are in columns of their own.
constexpr std::array<std::array<AnglePlace, 3>, 2> kAngles{
    {{{{3, 1}, {3, 2}, {3, 3}}}, {{{1, 1}, {2, 1}, {2, 2}}}}};
/// M_i and N_i are (t_ab ± t_cd) / 2 with these planes ab and cd: the paper's (33).
constexpr std::array<std::array<std::size_t, 4>, 3> kPlanes{{{1, 2, 0, 3}, {2, 0, 1, 3}, {0, 1, 2, 3}}};
constexpr std::array kSigns{1.0, -1.0};

/// S = e^{θ₆N₃} e^{θ₅N₂} e^{θ₄N₁} e^{θ₃M₃} e^{θ₂M₂} e^{θ₁M₁}, the paper's form for n = 4. The two triples of
/// generators commute, so the equations split into its (44) and (45).
class So3Pair final : public Chart {
 public:
  [[nodiscard]] std::vector<Turn> turns() const override {
    std::vector<Turn> all;
    for (const std::size_t triple : {1, 0}) {
      for (const std::size_t axis : {2, 1, 0}) {
        const auto [a, b, c, d] = kPlanes.at(axis);
        all.push_back({a, b, kAngles.at(triple).at(axis), 0.5});
        all.push_back({c, d, kAngles.at(triple).at(axis), 0.5 * kSigns.at(triple)});
      }
    }
    return all;
  }

  [[nodiscard]] bool is_singular(AnglePlace angle) const override {
    const auto is_here = [&](AnglePlace other) {
      return other.row == angle.row && other.position == angle.position;
    };
    return is_here(kAngles[0][1]) || is_here(kAngles[1][1]);
  }

  [[nodiscard]] ChartRates rates(const ChartInput& input) const override {
    const RowAlgebra& algebra = input.algebra;
    std::vector<Row> rows_of_g;
    ChartRates result;
    for (std::size_t i = 0; i < 4; ++i) {
      rows_of_g.push_back(combination(algebra.column(input.frame, i + 1), input.image));
      result.rows.push_back(algebra.unit(i + 1) * rows_of_g[i]);
      const Row transposed = combination(algebra.column(input.image, i + 1), input.frame);
      result.upper.push_back(rows_of_g[i] + algebra.after(i + 1) * transposed);
    }
    const auto g = [&](std::size_t i, std::size_t j) { return algebra.entry(rows_of_g[i - 1], j); };
    for (const std::size_t triple : {0, 1}) {
      const auto& angles = kAngles.at(triple);
      const auto value = [&](const std::vector<Row>& rows, std::size_t axis) {
        return algebra.entry(rows[angles.at(axis).row], angles.at(axis).position);
      };
      const Expr sine = value(input.trigonometry.sines, 0);
      const Expr cosine = value(input.trigonometry.cosines, 0);
      const Expr secant = 1.0 / value(input.trigonometry.cosines, 1);
      const Expr tangent = value(input.trigonometry.sines, 1) * secant;
      const Expr first = g(3, 2) + kSigns.at(triple) * g(4, 1);
      const Expr second = g(2, 1) + kSigns.at(triple) * g(4, 3);
      const Expr third = g(3, 1) - kSigns.at(triple) * g(4, 2);
      const Expr along = cosine * second + sine * third;
      const auto add = [&](std::size_t axis, Expr factor, Expr rate) {
        Row& row = result.rows[angles.at(axis).row];
        row = row + rate * (factor * algebra.unit(angles.at(axis).position));
      };
      add(0, algebra.graph().constant(-1), first);
      add(1, algebra.graph().constant(1), cosine * third - sine * second);
      add(0, tangent, along);
      add(2, -secant, along);
    }
    return result;
  }
};

}  // namespace

std::unique_ptr<Chart> so3_pair_chart() {
  return std::make_unique<So3Pair>();
}

}  // namespace lyap
