#include <algorithm>
#include <cmath>
#include <numbers>
#include <ranges>
#include <utility>

#include "graph/polynomial.h"
#include "method/chart.h"
#include "method/formulation.h"
#include "method/frame_rows.h"
#include "method/gram_schmidt.h"
#include "method/lift.h"

namespace lyap {
namespace {

/// The chart changes when the singular angles of a column reach this length, well short of π/2.
constexpr double kSingularLimit = 0.6;
/// Terms of sine and cosine that are exact to rounding a little beyond ±π/2, and ±π.
constexpr int kHalfAngleTerms = 11;
constexpr int kWholeAngleTerms = 15;

/// Σ (−1)ᵐ x²ᵐ / (2m + offset)!. Angles stay small, and a call would take as long as the rest of a stage.
Expr alternating_series(Expr x, int offset, int terms) {
  std::vector<Expr> coefficients;
  double coefficient = 1;
  for (int m = 0; m < terms; ++m) {
    coefficients.push_back(x.graph->constant(coefficient));
    coefficient /= -(2.0 * m + offset + 1) * (2.0 * m + offset + 2);
  }
  return polynomial(coefficients, x * x);
}

/// Method (c): Q = B S(θ), and only the angles θ and the logarithms of the growths are integrated. Row i
/// holds the state, then angles, and at position i + 1 the growth: n(n + 3)/2 numbers for a full spectrum.
/// Every chart is singular somewhere, so in good time B takes up the rotation and the angles return to zero.
class AngleMethod final : public Formulation {
 public:
  AngleMethod(const FrameShape& frame, std::unique_ptr<Chart> chart)
      : n_(frame.dimension),
        k_(frame.columns),
        with_triangle_(frame.with_triangle),
        chart_(std::move(chart)),
        turns_(chart_->turns()),
        has_half_angles_(!turns_.empty() && turns_.front().share != 1) {}

  [[nodiscard]] Shape shape() const override {
    return {.rows = n_ + (with_triangle_ ? k_ : 0), .scalars = n_ * n_};
  }

  [[nodiscard]] Rates rates(const System& system, const RowAlgebra& algebra, const Variables& variables,
                            bool for_series) const override {
    const Trigonometry trigonometry = trigonometry_of(algebra, variables, for_series);
    std::vector<Row> turned = identity(algebra);
    std::vector<std::array<Row, 2>> suffixes;
    for (const Turn& turn : std::views::reverse(turns_)) {
      const auto& [sines, cosines, half_sines, half_cosines] = trigonometry;
      const auto [row, position] = turn.angle;
      const Expr cosine = algebra.entry((has_half_angles_ ? half_cosines : cosines)[row], position);
      const Expr sine = std::copysign(1.0, turn.share) *
                        algebra.entry((has_half_angles_ ? half_sines : sines)[row], position);
      const auto& [first, second] = suffixes.emplace_back(std::array{turned[turn.i], turned[turn.j]});
      turned[turn.i] = cosine * first + sine * second;
      turned[turn.j] = cosine * second - sine * first;
    }
    std::ranges::reverse(suffixes);

    const std::vector<Expr> state = algebra.column(std::span(variables.rows).first(n_), 0);
    // Position 0 of a frame is zero, so that of its image means nothing: the field is taken apart.
    const auto [frame, lifted] = has_half_angles_
                                     ? image_of(system, algebra, state, variables, turned)
                                     : image_in_base(system, algebra, state, variables, turned, for_series);
    const ChartRates found = chart_->rates({algebra, trigonometry, suffixes, frame, lifted.rows});

    Rates rates{.volume_rate = lifted.volume_rate};
    for (std::size_t i = 0; i < n_; ++i) {
      rates.rows.push_back(select(algebra.unit(0), algebra.spread(lifted.field[i]), found.rows[i]));
    }
    if (with_triangle_) {
      std::ranges::copy(triangle_rates(algebra, found.upper, std::span(variables.rows).subspan(n_)),
                        std::back_inserter(rates.rows));
    }
    return rates;
  }

  Expr after_step(const RowAlgebra& algebra, const Variables& /*before*/, Variables& after, Expr /*taken*/,
                  Expr /*proposal*/) const override {
    constexpr double kTurn = 2 * std::numbers::pi;
    Row nearness = algebra.spread(-1);
    for (std::size_t i = 1; i < n_; ++i) {
      // A whole turn of a half angle would change the sign of Q, so there the chart changes instead.
      const Row scaled = after.rows[i] * algebra.constant([&](std::size_t position) {
        if (position == 0 || position > i) return 0.0;
        if (chart_->is_singular({i, position})) return 1 / kSingularLimit;
        return has_half_angles_ ? 1 / std::numbers::pi : 0.0;
      });
      nearness = nearness + scaled * scaled;
      if (has_half_angles_) continue;
      const Row whole_turns =
          call(Op::floor, angle_mask(algebra, i, 1 / kTurn) * after.rows[i] + algebra.spread(0.5));
      after.rows[i] = after.rows[i] - kTurn * whole_turns;
    }
    return algebra.total(call(Op::positive, nearness));
  }

  void place(const Cells& cells, std::span<const double> frame) const override {
    std::vector<double> base(frame.begin(), frame.end());
    base.resize(n_ * n_);
    set_base(cells, base);
    for (std::size_t c = 0; c < k_; ++c) cells.at(c, c + 1) = 0;
    if (with_triangle_) write_identity(cells, n_);
  }

  bool collect(const Cells& cells, std::span<double> frame, Growth& growth,
               Effort& /*effort*/) const override {
    std::copy_n(whole_frame(cells).begin(), frame.size(), frame.begin());
    std::vector<double> logs;
    for (std::size_t c = 0; c < k_; ++c) logs.push_back(std::exchange(cells.at(c, c + 1), 0));
    return collect_growth(cells, logs, n_, growth);
  }

  bool tend(const Cells& cells, Growth& /*growth*/, Effort& effort) const override {
    if (!is_near_singularity(cells)) return true;
    ++effort.chart_changes;
    std::vector<double> base = whole_frame(cells);
    // Products of rotations drift from orthogonality only by rounding.
    constexpr std::uint64_t kChangesPerRepair = 1024;
    set_base(cells, base, effort.chart_changes % kChangesPerRepair == 0);
    return true;
  }

 private:
  /// Q and J Q.
  [[nodiscard]] std::pair<std::vector<Row>, Lifted> image_of(const System& system, const RowAlgebra& algebra,
                                                             std::span<const Expr> state,
                                                             const Variables& variables,
                                                             std::span<const Row> turned) const {
    std::vector<Row> frame;
    for (std::size_t i = 0; i < n_; ++i)
      frame.push_back(combination(std::span(variables.scalars).subspan(i * n_, n_), turned));
    Lifted lifted = lift(system, algebra, state, frame, false);
    return {std::move(frame), std::move(lifted)};
  }

  /// S and BᵀJB S. Where it can, it finds BᵀJB first, which need not wait for the angles.
  [[nodiscard]] std::pair<std::vector<Row>, Lifted> image_in_base(
      const System& system, const RowAlgebra& algebra, std::span<const Expr> state,
      const Variables& variables, const std::vector<Row>& turned, bool for_series) const {
    const bool turns_last = k_ == n_ && !for_series;
    Lifted lifted =
        image_of(system, algebra, state, variables, turns_last ? identity(algebra) : turned).second;
    const std::vector<Row> image = std::exchange(lifted.rows, {});
    for (std::size_t i = 0; i < n_; ++i) {
      std::vector<Expr> factors;
      for (std::size_t j = 0; j < n_; ++j) factors.push_back(variables.scalars[j * n_ + i]);
      const Row row = combination(factors, image);
      for (std::size_t j = 0; turns_last && j < n_; ++j) factors[j] = algebra.entry(row, j + 1);
      lifted.rows.push_back(turns_last ? combination(factors, turned) : row);
    }
    return {turned, std::move(lifted)};
  }

  [[nodiscard]] std::vector<Row> identity(const RowAlgebra& algebra) const {
    std::vector<Row> rows;
    for (std::size_t i = 0; i < n_; ++i) rows.push_back(algebra.unit(i + 1));
    return rows;
  }

  static Row angle_mask(const RowAlgebra& algebra, std::size_t row, double value) {
    return algebra.constant(
        [&](std::size_t position) { return position > 0 && position <= row ? value : 0; });
  }

  [[nodiscard]] Trigonometry trigonometry_of(const RowAlgebra& algebra, const Variables& variables,
                                             bool for_series) const {
    Trigonometry result;
    for (std::size_t i = 0; i < n_; ++i) {
      const auto sine_and_cosine = [&](double share, int terms) {
        // Only the angles' positions are read, so a mask would just add to the wait.
        const Row angles =
            for_series || share != 1 ? angle_mask(algebra, i, share) * variables.rows[i] : variables.rows[i];
        if (for_series) return std::pair{call(Op::sin, angles), call(Op::cos, angles)};
        return std::pair{each(angles, [&](Expr x) { return x * alternating_series(x, 1, terms); }),
                         each(angles, [&](Expr x) { return alternating_series(x, 0, terms); })};
      };
      const auto [half_sine, half_cosine] = sine_and_cosine(0.5, kHalfAngleTerms);
      const auto [sine, cosine] = sine_and_cosine(1, kWholeAngleTerms);
      const bool doubles = has_half_angles_ && !for_series;
      result.half_sines.push_back(half_sine);
      result.half_cosines.push_back(half_cosine);
      result.sines.push_back(doubles ? (half_sine + half_sine) * half_cosine : sine);
      result.cosines.push_back(doubles ? algebra.spread(1) - (half_sine + half_sine) * half_sine : cosine);
    }
    return result;
  }

  [[nodiscard]] bool is_near_singularity(const Cells& cells) const {
    for (std::size_t position = 1; position <= k_; ++position) {
      double nearness = 0;
      for (std::size_t i = position; i < n_; ++i) {
        const bool is_singular = chart_->is_singular({i, position});
        const double scaled = cells.at(i, position) / (is_singular ? kSingularLimit : std::numbers::pi);
        if (is_singular || has_half_angles_) nearness += scaled * scaled;
      }
      if (nearness > 1) return true;
    }
    return false;
  }

  /// B S(θ) with all n columns, column by column.
  [[nodiscard]] std::vector<double> whole_frame(const Cells& cells) const {
    std::vector<double> frame(n_ * n_);
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t c = 0; c < n_; ++c) frame[c * n_ + i] = cells.get(cells.first_scalar + i * n_ + c);
    }
    for (const Turn& turn : turns_) {
      const double angle = turn.share * cells.at(turn.angle.row, turn.angle.position);
      const double sine = std::sin(angle);
      const double cosine = std::cos(angle);
      for (std::size_t i = 0; i < n_; ++i) {
        double& first = frame[turn.i * n_ + i];
        double& second = frame[turn.j * n_ + i];
        first = cosine * first - sine * std::exchange(second, sine * first + cosine * second);
      }
    }
    return frame;
  }

  /// With `repairs`, columns that are zero are filled in.
  void set_base(const Cells& cells, std::span<double> base, bool repairs = true) const {
    if (repairs) {
      Growth unused(n_, false);
      orthonormalise(base, n_, unused);
    }
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t c = 0; c < n_; ++c) cells.set(cells.first_scalar + i * n_ + c, base[c * n_ + i]);
    }
    for (const Turn& turn : turns_) cells.at(turn.angle.row, turn.angle.position) = 0;
  }

  std::size_t n_;
  std::size_t k_;
  bool with_triangle_;
  std::unique_ptr<Chart> chart_;
  std::vector<Turn> turns_;
  bool has_half_angles_;
};

}  // namespace

std::unique_ptr<Formulation> angle_method(const FrameShape& frame, AngleForm form) {
  return std::make_unique<AngleMethod>(frame, form == AngleForm::so3_pair
                                                  ? so3_pair_chart()
                                                  : plane_rotation_chart(frame.dimension, frame.columns));
}

}  // namespace lyap
