#include "picture/figure.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "output/console.h"
#include "output/text.h"

namespace lyap::cli {
namespace {

// In widths of the picture.
constexpr double kLeft = 0.14;
constexpr double kRight = 0.04;
constexpr double kColourBar = 0.15;
constexpr double kTitle = 0.06;
constexpr double kKey = 0.035;
constexpr double kAxis = 0.09;
constexpr double kGap = 0.018;

constexpr std::size_t kTitleLength = 72;

constexpr const char* kStyle = R"(reset
set border lw 0.8 lc rgb '#333333'
set tics out nomirror scale 0.6
set style fill transparent solid 0.25 noborder
set format '%h'
unset key
unset colorbox
)";

double panel_height(std::size_t panel_count) {
  return panel_count == 1 ? 0.56 : std::max(0.56 / static_cast<double>(panel_count), 0.17);
}

double space_below(const Panel& panel) {
  return panel.x_label.empty() && !panel.is_3d ? kGap : kAxis;
}

double space_above(const Panel& first) {
  return kTitle + (first.has_key ? kKey : 0);
}

}  // namespace

std::string in_quotes(std::string_view text) {
  // Within single quotes gnuplot substitutes nothing. Only a quote or a new line could end the string.
  std::string quoted = "'";
  for (const char letter : printable(text)) {
    quoted += letter == '\'' ? "′" : letter == '\\' ? "∖" : std::string(1, letter);
  }
  return quoted + "'";
}

std::string plain_text(std::string_view text) {
  return in_quotes(text) + " noenhanced";
}

std::string lambda_label(std::size_t number) {
  return fmt::format("'λ_{{{}}}'", number);
}

std::string colour(std::size_t index) {
  constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"};
  return fmt::format("lc rgb '{}'", kColours[index % kColours.size()]);
}

Range::Range(double first, double second) {
  include(first);
  include(second);
}

void Range::include(double value) {
  if (!std::isfinite(value)) return;
  lower_ = std::min(lower_, value);
  upper_ = std::max(upper_, value);
}

Range Range::padded(double share) const {
  if (is_empty()) return {-1, 1};
  const double size = std::max(std::abs(lower_), std::abs(upper_));
  const double width = upper_ - lower_;
  // Labels have six digits, so a narrower range would repeat one label.
  const double margin = size == 0 ? 1 : width < 1e-9 * size ? 0.01 * size : share * width;
  return {lower_ - margin, upper_ + margin};
}

std::string Range::command(std::string_view axis, double padding) const {
  const Range range = padded(padding);
  const double size = std::max(std::abs(range.lower_), std::abs(range.upper_));
  const int digits = static_cast<int>(std::ceil(std::log10(size / (range.upper_ - range.lower_)))) + 2;
  return fmt::format("set {0}range [{1:.17e}:{2:.17e}]; set format {0} '%.{3}h'", axis, range.lower_,
                     range.upper_, std::max(digits, 6));
}

std::string Range::log_command(std::string_view axis) const {
  const Range range = is_empty() || lower_ <= 0 ? Range(1, 10) : padded(0);
  const double decades = std::log10(range.upper_ / range.lower_);
  // Over a short span the powers of ten are too few to read the axis by.
  const char* tics =
      decades >= 2 ? "set format {0} '10^{{%L}}'" : "set {0}tics nologscale autofreq; unset m{0}tics";
  return fmt::format("{}; set logscale {}; {}", range.command(axis), axis,
                     fmt::format(fmt::runtime(tics), axis));
}

void Figure::add(Panel panel) {
  panels_.push_back(std::move(panel));
}

std::string Figure::add_data(const Points& points) {
  std::string name = fmt::format("$data{}", ++data_count_);
  data_ += name + " << END\n";
  for (const std::vector<double>& point : points) {
    for (const double value : point) data_ += std::isfinite(value) ? fmt::format("{} ", value) : "NaN ";
    data_ += '\n';
  }
  // gnuplot refuses to plot no data at all.
  if (points.empty()) data_ += "NaN NaN NaN NaN NaN\n";
  data_ += "END\n";
  return name;
}

double Figure::aspect() const {
  if (panels_.empty()) throw OutputError("the result holds nothing to draw");
  double height = space_above(panels_.front());
  for (const Panel& panel : panels_) height += panel_height(panels_.size()) + space_below(panel);
  return height;
}

std::string Figure::script() const {
  const double height = aspect();
  std::string text = data_ + "set multiplot\n";
  double top = height - space_above(panels_.front());
  for (const Panel& panel : panels_) {
    const double bottom = top - panel_height(panels_.size());
    const double right = 1 - kRight - (panel.has_colour_bar ? kColourBar : 0);
    text += kStyle;
    if (&panel == &panels_.front()) {
      const std::string title =
          width_of(title_) <= kTitleLength ? title_ : fmt::format("{:.{}}…", title_, kTitleLength - 1);
      text +=
          fmt::format("set label {} at screen 0.5, {} center\n", plain_text(title), 1 - kTitle / 2 / height);
    }
    if (panel.has_key) {
      text += fmt::format(
          "set key at screen {}, {} center bottom horizontal maxrows 1 reverse Left samplen 2.5\n",
          (kLeft + right) / 2, (top + 0.008) / height);
    }
    if (!panel.is_3d) {
      text += fmt::format("set lmargin at screen {}; set rmargin at screen {}\n", kLeft, right);
      text +=
          fmt::format("set tmargin at screen {}; set bmargin at screen {}\n", top / height, bottom / height);
      text += fmt::format("set label {} at screen 0.025, {} center rotate by 90\n", panel.y_label,
                          (top + bottom) / 2 / height);
    } else {
      text += fmt::format("set ylabel {}\n", panel.y_label);
    }
    if (panel.has_colour_bar) {
      text += fmt::format("set colorbox user origin {}, {} size 0.025, {}\n", right + 0.02, bottom / height,
                          (top - bottom) / height);
    }
    for (const std::string& setting : panel.settings) text += setting + '\n';
    text += panel.x_label.empty() ? "set format x ''\n" : fmt::format("set xlabel {}\n", panel.x_label);
    text += fmt::format("{} {}\n", panel.is_3d ? "splot" : "plot", fmt::join(panel.curves, ", "));
    top = bottom - space_below(panel);
  }
  return text + "unset multiplot\n";
}

double quantile(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return std::numeric_limits<double>::quiet_NaN();
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace lyap::cli
