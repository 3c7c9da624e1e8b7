#pragma once

#include <array>
#include <string>
#include <vector>

#include "picture/figure.h"

namespace lyap::cli {

/// Red, green and blue, from 0 to 255.
using Rgb = std::array<double, 3>;

/// As gnuplot takes a colour: quoted.
std::string hex(const Rgb& rgb);

/// Maps values to colours that colour-blind readers can order, here and in gnuplot alike.
class ColourScale {
 public:
  /// Blue through `middle` to red, symmetric about zero. A few outliers do not set its reach.
  static ColourScale about_zero(const std::vector<double>& values, Rgb middle = {247, 247, 247});
  /// Dark to light.
  static ColourScale ascending(const std::vector<double>& values);

  /// A value past an end takes that end's colour.
  [[nodiscard]] Rgb operator()(double value) const;
  /// Gives the panel a colour bar.
  void apply(Panel& panel, const std::string& label) const;

 private:
  ColourScale(Range range, std::vector<Rgb> stops, const std::vector<double>& values);

  Range range_;
  /// Evenly spaced.
  std::vector<Rgb> stops_;
  ColourBar bar_;
};

}  // namespace lyap::cli
