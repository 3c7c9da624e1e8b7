#include "picture/colour_scale.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lyap::cli {

std::string hex(const Rgb& rgb) {
  return fmt::format("'#{:02x}{:02x}{:02x}'", static_cast<int>(rgb[0]), static_cast<int>(rgb[1]),
                     static_cast<int>(rgb[2]));
}

ColourScale::ColourScale(Range range, std::vector<Rgb> stops, const std::vector<double>& values)
    : range_(range.padded(0)), stops_(std::move(stops)) {
  for (const double value : values) {
    if (value < range_.lower() && bar_.below.empty()) bar_.below = hex(stops_.front());
    if (value > range_.upper() && bar_.above.empty()) bar_.above = hex(stops_.back());
  }
}

ColourScale ColourScale::about_zero(const std::vector<double>& values, Rgb middle) {
  // Negative exponents reach much further than positive ones, and would wash the chaos out.
  const double highest = quantile(values, 0.998);
  const double deepest = -quantile(values, 0.01);
  const double reach = highest > 0.1 * deepest ? highest : deepest;
  // From Brewer's red-blue scheme, without its darkest ends, which would pass for a failed point's black.
  return {{-reach, reach}, {{33, 102, 172}, {103, 169, 207}, middle, {239, 138, 98}, {178, 24, 43}}, values};
}

ColourScale ColourScale::ascending(const std::vector<double>& values) {
  // Five colours of viridis.
  return {{quantile(values, 0.005), quantile(values, 0.995)},
          {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}},
          values};
}

Rgb ColourScale::operator()(double value) const {
  const double share = std::clamp((value - range_.lower()) / (range_.upper() - range_.lower()), 0.0, 1.0);
  const double place = share * static_cast<double>(stops_.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), stops_.size() - 2);
  Rgb mixed{};
  for (std::size_t i = 0; i < mixed.size(); ++i) {
    mixed[i] =
        std::round(std::lerp(stops_[below][i], stops_[below + 1][i], place - static_cast<double>(below)));
  }
  return mixed;
}

void ColourScale::apply(Panel& panel, const std::string& label) const {
  std::vector<std::string> stops;
  for (const Rgb& stop : stops_) {
    stops.push_back(
        fmt::format("{} {:.4f} {:.4f} {:.4f}", stops.size(), stop[0] / 255, stop[1] / 255, stop[2] / 255));
  }
  panel.colour_bar = bar_;
  panel.settings.insert(
      panel.settings.end(),
      {fmt::format("set palette defined ({})", fmt::join(stops, ", ")), range_.command("cb"),
       "set style fill solid 1", "set cblabel " + label + " offset 1.3, 0"});
}

}  // namespace lyap::cli
