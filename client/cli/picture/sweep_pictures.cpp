#include "picture/sweep_pictures.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>

#include "lyap/client/error.h"
#include "output/names.h"
#include "output/report.h"
#include "picture/colour_scale.h"

namespace lyap::cli {
namespace {

using client::InputError;
using Kind = SweepView::Kind;

constexpr std::uint64_t kMostOnCurve = 20'000;
constexpr std::uint64_t kMostOnSide = 1'200;
constexpr int kMostCurves = 6;
constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

/// In no colour scale.
constexpr Rgb kFailed{0, 0, 0};

struct RegimeStyle {
  v1::Regime regime;
  const char* name;
  Rgb colour;
};

constexpr std::array<RegimeStyle, 6> kRegimes{{{v1::REGIME_UNDECIDED, "undecided", {221, 221, 221}},
                                               {v1::REGIME_FIXED_POINT, "fixed point", {0, 114, 178}},
                                               {v1::REGIME_PERIODIC, "periodic", {86, 180, 233}},
                                               {v1::REGIME_QUASIPERIODIC, "quasiperiodic", {0, 158, 115}},
                                               {v1::REGIME_CHAOTIC, "chaotic", {230, 159, 0}},
                                               {v1::REGIME_HYPERCHAOTIC, "hyperchaotic", {213, 94, 0}}}};

double exponent_of(const v1::SweepRow& row, int index) {
  return index < row.exponents_size() ? row.exponents(index) : kMissing;
}

/// NaN for a failed point. A regime's value is its place in kRegimes.
double value_of(const v1::SweepRow& row, const SweepView& view) {
  if (row.status() != v1::ORBIT_STATUS_OK) return kMissing;
  switch (view.kind) {
    case Kind::usual:
    case Kind::exponent: return exponent_of(row, view.index);
    case Kind::nonzero: {
      // Of a flow's two leading exponents one is zero, unless both are on the same side of it.
      const bool first_is_zero = std::abs(exponent_of(row, 0)) < std::abs(exponent_of(row, 1)) &&
                                 row.regime() != v1::REGIME_FIXED_POINT && row.regime() != v1::REGIME_CHAOTIC;
      return exponent_of(row, first_is_zero ? 1 : 0);
    }
    case Kind::regime: {
      const auto* style = std::ranges::find(kRegimes, row.regime(), &RegimeStyle::regime);
      return style == kRegimes.end() ? 0 : static_cast<double>(style - kRegimes.begin());
    }
    case Kind::megno: return row.indicators().megno();
    case Kind::sali: return row.indicators().has_log10_sali() ? row.indicators().log10_sali() : kMissing;
  }
  return kMissing;
}

std::string label_of(const SweepView& view) {
  switch (view.kind) {
    case Kind::nonzero: return "'largest non-zero exponent'";
    case Kind::regime: return "''";
    case Kind::megno: return "'mean MEGNO'";
    case Kind::sali: return "'log_{10} SALI'";
    default: return lambda_label(view.index + 1);
  }
}

std::uint64_t stride_for(const v1::Axis& axis, std::uint64_t most) {
  return std::max<std::uint64_t>((axis.points() + most - 1) / most, 1);
}

/// Exponents against one parameter.
class Curves {
 public:
  Curves(const v1::SweepLayout& layout, v1::Axis axis, SweepView view)
      : axis_(std::move(axis)),
        view_(view),
        stride_(stride_for(axis_, kMostOnCurve)),
        curves_(view.kind == Kind::usual ? std::min<int>(layout.exponent_count(), kMostCurves) : 1),
        column_(layout.grid().axes(0).name() == axis_.name() ? 0 : 1) {}

  void add(const v1::SweepRow& row) {
    if (row.index() % stride_ != 0 || row.values_size() <= column_) return;
    const double x = row.values(column_);
    if (row.status() != v1::ORBIT_STATUS_OK) failed_.push_back({x});
    for (std::size_t i = 0; i < curves_.size(); ++i) {
      const SweepView shown =
          view_.kind == Kind::usual ? SweepView{Kind::exponent, static_cast<int>(i)} : view_;
      const bool has_error = shown.kind == Kind::exponent && shown.index < row.standard_errors_size();
      const double value = value_of(row, shown);
      const double reach = has_error ? 2 * row.standard_errors(shown.index) : kMissing;
      curves_[i].push_back({x, value, value - reach, value + reach});
    }
  }

  void draw_into(Figure& figure) const {
    const std::size_t split = upper_count();
    figure.add(panel(figure, 0, split));
    if (split < curves_.size()) figure.add(panel(figure, split, curves_.size()));
  }

 private:
  [[nodiscard]] std::vector<double> values_of(std::size_t curve, std::size_t column = 1) const {
    std::vector<double> values;
    for (const auto& point : curves_[curve]) values.push_back(point[column]);
    return values;
  }

  /// Strongly negative exponents get a panel of their own, or they would flatten the rest.
  [[nodiscard]] std::size_t upper_count() const {
    Range above(0, 0);
    for (std::size_t i = 0; i + 1 < curves_.size(); ++i) {
      above.include(quantile(values_of(i), 0.02));
      above.include(quantile(values_of(i), 0.98));
      const double gap = above.lower() - quantile(values_of(i + 1), 0.5);
      if (gap > 1.5 * (above.upper() - above.lower()) && (i > 0 || curves_.size() == 2)) return i + 1;
    }
    return curves_.size();
  }

  Panel panel(Figure& figure, std::size_t first, std::size_t end) const {
    const Range along(axis_.first(), axis_.last());
    Panel panel{
        .x_label = end == curves_.size() ? plain_text(axis_.name()) : "",
        .y_label = view_.kind != Kind::usual ? label_of(view_)
                   : end - first == 1        ? lambda_label(end)
                                             : "'exponents'",
        .settings = {axis_.logarithmic() && along.lower() > 0 ? along.log_command("x") : along.command("x")}};
    Range values;
    const char* style = view_.kind == Kind::regime ? "points pt 5 ps 0.5"
                        : curves_[0].size() <= 60  ? "linespoints lw 1.2 pt 7 ps 0.5"
                                                   : "lines lw 1.2";
    for (std::size_t i = first; i < end; ++i) {
      // The dip at a superstable orbit has no bottom.
      const Range bulk(quantile(values_of(i), 0.01), quantile(values_of(i), 1));
      values.include(std::max(quantile(values_of(i), 0), bulk.padded(0.25).lower()));
      values.include(bulk.upper());
      // The bands fit, but for their widest stretches.
      values.include(quantile(values_of(i, 2), 0.05));
      values.include(quantile(values_of(i, 3), 0.95));
      const std::string data = figure.add_data(curves_[i]);
      panel.curves.insert(panel.curves.begin(),
                          fmt::format("{} using 1:3:4 with filledcurves {} notitle", data, colour(i)));
      panel.curves.push_back(fmt::format("{} using 1:2 with {} {} title {}", data, style, colour(i),
                                         end > 1 ? lambda_label(i + 1) : "''"));
    }
    if (view_.kind == Kind::regime) {
      std::vector<std::string> tics;
      for (const RegimeStyle& regime : kRegimes)
        tics.push_back(fmt::format("'{}' {}", regime.name, tics.size()));
      panel.y_range = {-0.7, 5.5};
      panel.y_tic_width = 9;
      panel.settings.push_back(fmt::format("set ytics ({})", fmt::join(tics, ", ")));
    } else {
      panel.y_range = values.padded(0.07);
      panel.settings.emplace_back("set xzeroaxis lt 1 lw 0.8 lc rgb '#999999'");
    }
    const bool has_band = view_.kind == Kind::usual || view_.kind == Kind::exponent;
    if (has_band) {
      panel.curves.push_back(fmt::format("keyentry with boxes {} title '± 2 std. errors'",
                                         curves_.size() == 1 ? colour(0) : "lc rgb '#555555'"));
    }
    // gnuplot gives every entry the width of the longest, so a row holds three.
    const std::size_t entries = (end > 1 ? end : 0) + (has_band ? 1 : 0) + (failed_.empty() ? 0 : 1);
    if (first == 0) panel.key_rows = static_cast<int>(entries + 2) / 3;
    if (!failed_.empty()) {
      panel.settings.emplace_back("set y2range [0:1]");
      panel.curves.push_back(
          fmt::format("{} using 1:(0.025) axes x1y2 with points pt 2 ps 0.6 lc rgb {} title 'failed'",
                      figure.add_data(failed_), hex(kFailed)));
    }
    if (first > 0 && end - first > 1) label_curves(panel, first, end);
    return panel;
  }

  /// The key is above the upper panel, so the lower one names its curves itself.
  static void label_curves(Panel& panel, std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) {
      panel.settings.push_back(fmt::format("set label {} at graph 1.005, {} left textcolor rgb {}",
                                           lambda_label(i + 1), 0.9 - 0.16 * static_cast<double>(i - first),
                                           hex_colour(i)));
    }
  }

  v1::Axis axis_;
  SweepView view_;
  std::uint64_t stride_;
  /// The parameter, the value, and the ends of its band.
  std::vector<Points> curves_;
  int column_;
  Points failed_;
};

/// One side of a plane. An image's pixels are equal, so a logarithmic side is drawn in its logarithm.
class Side {
 public:
  explicit Side(v1::Axis axis) : axis_(std::move(axis)), stride_(stride_for(axis_, kMostOnSide)) {}

  [[nodiscard]] const v1::Axis& axis() const { return axis_; }
  [[nodiscard]] bool keeps(std::uint64_t point) const { return point % stride_ == 0; }
  [[nodiscard]] std::size_t pixels() const { return (axis_.points() + stride_ - 1) / stride_; }
  [[nodiscard]] double middle_of(double pixel) const {
    const double share = pixel * static_cast<double>(stride_) / static_cast<double>(axis_.points() - 1);
    return std::lerp(place_of(axis_.first()), place_of(axis_.last()), share);
  }

  [[nodiscard]] Range range() const {
    return {middle_of(-0.5), middle_of(static_cast<double>(pixels()) - 0.5)};
  }

  /// Empty for a linear side, which has the usual ones.
  [[nodiscard]] std::string tics_command(std::string_view name) const {
    return axis_.logarithmic() ? fmt::format("set {}tics ({})", name, fmt::join(log_tics(), ", ")) : "";
  }

 private:
  [[nodiscard]] double sign() const { return axis_.first() < 0 ? -1 : 1; }
  [[nodiscard]] double place_of(double value) const {
    return axis_.logarithmic() ? sign() * std::log10(std::abs(value)) : value;
  }

  [[nodiscard]] std::vector<std::string> log_tics() const {
    const Range sizes(std::abs(axis_.first()), std::abs(axis_.last()));
    std::vector<std::string> tics;
    for (const double value : sizes.log_tics())
      tics.push_back(fmt::format("'{:.12g}' {:.17e}", sign() * value, place_of(value)));
    return tics;
  }

  v1::Axis axis_;
  std::uint64_t stride_;
};

/// A colour for each point of two parameters. The first runs across.
class Plane {
 public:
  Plane(const v1::SweepLayout& layout, SweepView view)
      : across_(layout.grid().axes(0)), up_(layout.grid().axes(1)), view_(view) {}

  void add(const v1::SweepRow& row) {
    const std::uint64_t height = up_.axis().points();
    if (across_.keeps(row.index() / height) && up_.keeps(row.index() % height))
      values_.push_back(value_of(row, view_));
  }

  void draw_into(Figure& figure) const {
    const bool is_regime = view_.kind == Kind::regime;
    const ColourScale scale =
        view_.needs_indicators() ? ColourScale::ascending(values_) : ColourScale::about_zero(values_);
    Points pixels;
    std::set<std::size_t> regimes;
    for (std::size_t i = 0; i < std::min(values_.size(), across_.pixels() * up_.pixels()); ++i) {
      const double value = values_[i];
      const bool has_regime = is_regime && !std::isnan(value);
      if (has_regime) regimes.insert(static_cast<std::size_t>(value));
      const Rgb rgb = std::isnan(value) ? kFailed
                      : has_regime      ? kRegimes[static_cast<std::size_t>(value)].colour
                                        : scale(value);
      const std::size_t column = i / up_.pixels();
      pixels.push_back({across_.middle_of(static_cast<double>(column)),
                        up_.middle_of(static_cast<double>(i % up_.pixels())), rgb[0], rgb[1], rgb[2]});
    }

    Panel panel{.x_label = plain_text(across_.axis().name()),
                .y_label = plain_text(up_.axis().name()),
                .y_range = up_.range(),
                .y_tic_width = up_.axis().logarithmic() ? 6U : 0U,
                .settings = {across_.range().command("x"), across_.tics_command("x"), up_.tics_command("y")},
                .curves = {figure.add_data(pixels) + " using 1:2:3:4:5 with rgbimage notitle"}};
    const auto add_key = [&panel](const Rgb& rgb, std::string_view name) {
      panel.curves.push_back(
          fmt::format("keyentry with points pt 5 ps 1.3 lc rgb {} title '{}'", hex(rgb), name));
    };
    for (const std::size_t regime : regimes) add_key(kRegimes[regime].colour, kRegimes[regime].name);
    if (std::ranges::any_of(values_, [](double value) { return std::isnan(value); })) {
      add_key(kFailed, is_regime ? "failed" : "diverged or failed");
    }
    const int entries = static_cast<int>(panel.curves.size()) - 1;
    panel.key_rows = (entries + 3) / 4;
    if (entries > 0) panel.settings.emplace_back("set key samplen 0.5");
    if (!is_regime) {
      scale.apply(panel, label_of(view_));
      // gnuplot draws the bar only for a curve that uses it.
      panel.curves.push_back(figure.add_data({}) + " using 1:2:3 with dots lc palette notitle");
    }
    figure.add(std::move(panel));
  }

 private:
  Side across_;
  Side up_;
  SweepView view_;
  std::vector<double> values_;
};

template <typename Drawing>
void add_rows(std::optional<Drawing>& drawing, const v1::RowBatch& batch) {
  if (!drawing) return;
  for (const v1::SweepRow& row : batch.rows()) drawing->add(row);
}

class PictureWriter : public SweepWriter {
 public:
  PictureWriter(PictureFile file, SweepView view) : file_(std::move(file)), view_(view) {}

  void begin(const v1::SweepLayout& layout) override {
    view_.require(static_cast<int>(layout.exponent_count()), layout.has_indicators());
    const auto& axes = layout.grid().axes();
    if (axes.empty()) throw InputError("the sweep has no axes");
    const auto has_extent = [](const v1::Axis& axis) {
      return axis.points() > 1 && axis.first() != axis.last();
    };
    if (axes.size() == 2 && has_extent(axes[0]) && has_extent(axes[1])) {
      plane_.emplace(layout, view_);
    } else {
      curves_.emplace(layout, axes.size() == 2 && has_extent(axes[1]) ? axes[1] : axes[0], view_);
    }
  }

  void add(const v1::RowBatch& batch) override {
    add_rows(plane_, batch);
    add_rows(curves_, batch);
  }

  void end(const v1::Result* result) override {
    if (result == nullptr) return;
    Figure figure(model_title(*result));
    if (plane_) plane_->draw_into(figure);
    if (curves_) curves_->draw_into(figure);
    file_.draw(std::move(figure));
  }

 private:
  PictureFile file_;
  SweepView view_;
  std::optional<Plane> plane_;
  std::optional<Curves> curves_;
};

}  // namespace

SweepView SweepView::named(const std::string& name) {
  if (name.empty()) return {};
  if (name == "nonzero") return {Kind::nonzero};
  if (name == "regime") return {Kind::regime};
  if (name == "megno") return {Kind::megno};
  if (name == "sali") return {Kind::sali};
  constexpr std::string_view kPrefix = "lambda_";
  const char* end = name.data() + name.size();
  int number = 0;
  if (name.starts_with(kPrefix) && std::from_chars(name.data() + kPrefix.size(), end, number).ptr == end &&
      number > 0) {
    return {Kind::exponent, number - 1};
  }
  throw InputError(fmt::format(
      "--show: for a sweep, '{}' is not one of lambda_1, lambda_2, ..., nonzero, regime, megno, sali", name));
}

void SweepView::require(int exponent_count, bool has_indicators) const {
  const int needed = kind == Kind::nonzero ? 2 : index + 1;
  if (needed > exponent_count) {
    throw InputError(fmt::format("--show needs {} exponents, and the sweep has {}", needed, exponent_count));
  }
  if (needs_indicators() && !has_indicators)
    throw InputError("--show: this sweep was run without --indicators");
}

std::unique_ptr<SweepWriter> picture_sweep_writer(PictureFile file, SweepView view) {
  return std::make_unique<PictureWriter>(std::move(file), view);
}

}  // namespace lyap::cli
