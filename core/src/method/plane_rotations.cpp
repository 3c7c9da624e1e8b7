#include "method/chart.h"

namespace lyap {
namespace {

/// S = O⁽¹²⁾ O⁽¹³⁾ … O⁽¹ⁿ⁾ O⁽²³⁾ …, as far as the columns go. The paper found the written-out equations
/// unmanageable beyond n = 3, but they follow column by column (Dieci and Van Vleck, "Computation of
/// orthonormal factors for fundamental solution matrices"): in the frame of column c's own turns, the part
/// Z of JQ that earlier turns have not accounted for gives θ′_cj = −Z_jc / Π_{m>j} cos θ_cm.
class PlaneRotations final : public Chart {
 public:
  PlaneRotations(std::size_t dimension, std::size_t columns) : n_(dimension), k_(columns) {}

  [[nodiscard]] std::vector<Turn> turns() const override {
    std::vector<Turn> all;
    for (std::size_t c = 0; c < k_; ++c) {
      for (std::size_t j = c + 1; j < n_; ++j) all.push_back({.i = c, .j = j, .angle = {j, c + 1}});
    }
    return all;
  }

  [[nodiscard]] bool is_singular(AnglePlace angle) const override { return angle.row > angle.position; }

  [[nodiscard]] ChartRates rates(const ChartInput& input) const override {
    const RowAlgebra& algebra = input.algebra;
    std::vector<Row> rest(input.image.begin(), input.image.end());
    ChartRates result{.rows = std::vector(n_, algebra.spread(0))};
    auto suffix = input.suffixes.begin();
    for (std::size_t c = 0; c < k_; ++c) {
      const Row unit = algebra.unit(c + 1);
      // Row c of what this column's turns contribute to Q′.
      Row explained = algebra.spread(0);
      for (std::size_t j = c + 1; j < n_; ++j, ++suffix) {
        const Expr sine = algebra.entry(input.trigonometry.sines[j], c + 1);
        const Expr cosine = algebra.entry(input.trigonometry.cosines[j], c + 1);
        const Expr factor =
            j + 1 == n_ ? algebra.graph().constant(-1) : -1.0 / algebra.entry((*suffix)[0], c + 1);
        const Row turned = cosine * rest[j] + sine * rest[c];
        rest[c] = cosine * rest[c] - sine * rest[j];
        result.rows[j] = result.rows[j] + (factor * unit) * turned;
        const Expr rate = algebra.entry(turned, c + 1);
        rest[j] = turned - sine * explained + rate * (factor * (*suffix)[0]);
        explained = cosine * explained + rate * (factor * (*suffix)[1]);
      }
      result.rows[c] = result.rows[c] + unit * rest[c];
      result.upper.push_back(rest[c] - explained);
    }
    return result;
  }

 private:
  std::size_t n_;
  std::size_t k_;
};

}  // namespace

std::unique_ptr<Chart> plane_rotation_chart(std::size_t dimension, std::size_t columns) {
  return std::make_unique<PlaneRotations>(dimension, columns);
}

}  // namespace lyap
