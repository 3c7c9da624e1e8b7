#pragma once

#include <stdexcept>
#include <string>

namespace lyap {

/// A model or a setting that cannot be run. The message names the cause.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& message, int line = 0, int column = 0)
      : std::runtime_error(message), line_(line), column_(column) {}

  /// The place in the model's text, counted from 1; 0 when the fault has no place there.
  [[nodiscard]] int line() const { return line_; }
  [[nodiscard]] int column() const { return column_; }

 private:
  int line_;
  int column_;
};

/// Valid input that asks for more than the limits allow.
class LimitError : public InputError {
 public:
  using InputError::InputError;
};

/// A checkpoint that is damaged, or was written by another version or for another kind of CPU.
class CheckpointError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace lyap
