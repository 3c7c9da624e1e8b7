#pragma once

#include <string>

#include "output/console.h"
#include "picture/figure.h"

namespace lyap::cli {

/// A picture to be drawn. gnuplot never learns its path: it writes to a descriptor.
class PictureFile {
 public:
  /// Throws client::InputError if the format is unknown, the file cannot be written, or gnuplot is missing.
  explicit PictureFile(const std::string& path);

  /// Throws OutputError.
  void draw(const Figure& figure);

 private:
  std::string extension_;
  Destination destination_;
  std::string gnuplot_;
};

}  // namespace lyap::cli
