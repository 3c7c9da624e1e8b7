#pragma once

#include <memory>
#include <string>

#include "output/sweep_writer.h"
#include "picture/gnuplot.h"

namespace lyap::cli {

/// What the picture of a sweep shows of each point.
struct SweepView {
  enum class Kind { usual, exponent, nonzero, regime, megno, sali };

  Kind kind = Kind::usual;
  /// Of the exponent, from 0.
  int index = 0;

  /// From --show. Throws client::InputError.
  static SweepView named(const std::string& name);
  [[nodiscard]] bool needs_indicators() const { return kind == Kind::megno || kind == Kind::sali; }
  /// Throws client::InputError if rows of this shape lack what it shows.
  void require(int exponent_count, bool has_indicators) const;
};

/// Draws once the sweep has ended. Its memory is bounded: of a grid finer than any picture it keeps every
/// second point, or third, and so on.
std::unique_ptr<SweepWriter> picture_sweep_writer(PictureFile file, SweepView view);

}  // namespace lyap::cli
