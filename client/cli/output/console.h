#pragma once

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

namespace lyap::cli {

/// A result could not be written.
class OutputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Standard output's reader has gone, as `head` does.
class ClosedPipe : public OutputError {
 public:
  ClosedPipe() : OutputError("standard output was closed") {}
};

/// Standard output, or a file. A file is not touched before the first write, so a job that is refused costs
/// nothing that was there.
class Destination {
 public:
  Destination() = default;
  /// Throws client::InputError if the file could not be written.
  explicit Destination(std::string path);

  /// Throws OutputError.
  void write(std::string_view text);

 private:
  std::string path_;
  std::shared_ptr<std::FILE> file_;
};

/// In small letters, with its dot.
std::string extension_of(const std::string& path);

// These are safe from any thread, and keep the progress bar out of each other's way.

/// Writes to standard output.
void print(std::string_view text);
/// Writes "lyap: MESSAGE" to standard error.
void tell(std::string_view message);
/// Shows a bar, if standard error is a terminal and the command has run long enough to need one.
void show_progress(double fraction, std::string_view detail);
void clear_progress();
void forbid_progress();

}  // namespace lyap::cli
