#include "picture/colour_scale.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lyap::cli {

ColourScale ColourScale::about_zero(const std::vector<double>& values, Rgb middle) {
  // Negative exponents reach much further than positive ones, and would wash the chaos out.
  const double highest = quantile(values, 0.998);
  const double deepest = -quantile(values, 0.01);
  const double reach = highest > 0.1 * deepest ? highest : deepest;
  // The ends of Brewer's red-blue scheme.
  return {{-reach, reach}, {{5, 48, 97}, {67, 147, 195}, middle, {214, 96, 77}, {103, 0, 31}}};
}

ColourScale ColourScale::ascending(const std::vector<double>& values) {
  // Five colours of viridis.
  return {{quantile(values, 0.005), quantile(values, 0.995)},
          {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}};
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
  panel.has_colour_bar = true;
  panel.settings.insert(panel.settings.end(),
                        {fmt::format("set palette defined ({})", fmt::join(stops, ", ")),
                         range_.command("cb"), "set cblabel " + label + " offset 0.5, 0"});
}

}  // namespace lyap::cli
