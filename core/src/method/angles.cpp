#include <algorithm>
#include <cmath>
#include <utility>

#include "method/chart.h"
#include "method/formulation.h"
#include "method/frame_rows.h"
#include "method/gram_schmidt.h"

namespace lyap {
namespace {

/// Method (c): Q = B S(θ), and only the angles θ and the logarithms of the growths are integrated:
/// n(n + 3)/2 numbers with the state, for a full spectrum. Every chart is singular somewhere, so in good time
/// B takes up the rotation and the angles return to zero.
class AngleMethod final : public Formulation {
 public:
  AngleMethod(const FrameShape& frame, std::unique_ptr<Chart> chart)
      : n_(frame.dimension),
        k_(frame.columns),
        with_triangle_(frame.with_triangle),
        chart_(std::move(chart)),
        turns_(chart_->turns()),
        triangle_(chart_->shape().rows),
        is_change_due_(n_ + n_ * n_) {}

  [[nodiscard]] Shape shape() const override {
    Shape shape = chart_->shape();
    shape.rows += with_triangle_ ? k_ : 0;
    shape.scalars = is_change_due_ + 1;
    shape.has_units = true;
    return shape;
  }

  [[nodiscard]] Rates rates(const System& system, const RowAlgebra& algebra, const Variables& variables,
                            bool for_series) const override {
    const std::span<const Expr> scalars = variables.scalars;
    auto [rates, upper] = chart_->rates(
        {system, algebra, variables.rows, scalars.first(n_), scalars.subspan(n_, n_ * n_), for_series});
    if (with_triangle_) {
      std::ranges::copy(triangle_rates(algebra, upper, std::span(variables.rows).subspan(triangle_)),
                        std::back_inserter(rates.rows));
    }
    return rates;
  }

  Expr after_step(const RowAlgebra& algebra, const Variables& /*before*/, Variables& after, Expr /*taken*/,
                  Expr /*proposal*/) const override {
    return after.scalars[is_change_due_] = chart_->review(algebra, after.rows);
  }

  void place(const Cells& cells, std::span<const double> frame) const override {
    std::vector<double> base(frame.begin(), frame.end());
    base.resize(n_ * n_);
    set_base(cells, base);
    for (std::size_t c = 0; c < k_; ++c) at(cells, chart_->growth(c)) = 0;
    if (with_triangle_) write_identity(cells, triangle_);
  }

  bool collect(const Cells& cells, std::span<double> frame, Growth& growth,
               Effort& /*effort*/) const override {
    std::copy_n(whole_frame(cells).begin(), frame.size(), frame.begin());
    std::vector<double> logs;
    for (std::size_t c = 0; c < k_; ++c) logs.push_back(std::exchange(at(cells, chart_->growth(c)), 0));
    return collect_growth(cells, logs, triangle_, growth);
  }

  bool tend(const Cells& cells, Growth& /*growth*/, Effort& effort) const override {
    if (cells.get(cells.first_scalar + is_change_due_) == 0) return true;
    ++effort.chart_changes;
    std::vector<double> base = whole_frame(cells);
    // Products of rotations drift from orthogonality only by rounding.
    constexpr std::uint64_t kChangesPerRepair = 1024;
    set_base(cells, base, effort.chart_changes % kChangesPerRepair == 0);
    return true;
  }

 private:
  static double& at(const Cells& cells, Place place) { return cells.at(place.row, place.position); }

  [[nodiscard]] std::size_t base_slot(const Cells& cells, std::size_t row, std::size_t column) const {
    return cells.first_scalar + n_ + row * n_ + column;
  }

  /// B S(θ) with all n columns, column by column.
  [[nodiscard]] std::vector<double> whole_frame(const Cells& cells) const {
    std::vector<double> frame(n_ * n_);
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t c = 0; c < n_; ++c) frame[c * n_ + i] = cells.get(base_slot(cells, i, c));
    }
    for (const Turn& turn : turns_) {
      const double angle = turn.share * at(cells, turn.angle);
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
      for (std::size_t c = 0; c < n_; ++c) cells.set(base_slot(cells, i, c), base[c * n_ + i]);
    }
    for (const Turn& turn : turns_) at(cells, turn.angle) = 0;
    cells.set(cells.first_scalar + is_change_due_, 0);
  }

  std::size_t n_;
  std::size_t k_;
  bool with_triangle_;
  std::unique_ptr<Chart> chart_;
  std::vector<Turn> turns_;
  // The first row of R, and the scalar after the units and B.
  std::size_t triangle_;
  std::size_t is_change_due_;
};

std::unique_ptr<Chart> chart_for(const FrameShape& frame, AngleForm form) {
  if (form == AngleForm::so3_pair) return so3_pair_chart();
  if (frame.dimension == 3 && frame.columns == 3) return so3_chart();
  return plane_rotation_chart(frame.dimension, frame.columns);
}

}  // namespace

std::unique_ptr<Formulation> angle_method(const FrameShape& frame, AngleForm form) {
  return std::make_unique<AngleMethod>(frame, chart_for(frame, form));
}

}  // namespace lyap
