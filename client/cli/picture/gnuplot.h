#pragma once

#include <optional>
#include <string>

#include "output/console.h"
#include "picture/figure.h"

namespace lyap::cli {

/// A picture to be drawn. gnuplot never learns its path: it writes to a descriptor.
class PictureFile {
 public:
  /// Throws client::InputError if the format is unknown, the file cannot be written, or gnuplot is missing.
  /// `title` replaces the figure's own.
  PictureFile(const std::string& path, std::optional<std::string> title);

  /// Throws OutputError.
  void draw(Figure figure);

 private:
  std::string extension_;
  Destination destination_;
  std::optional<std::string> title_;
  std::string gnuplot_;
};

}  // namespace lyap::cli
