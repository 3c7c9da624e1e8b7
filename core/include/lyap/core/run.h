#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <string_view>

#include "lyap/core/limits.h"
#include "lyap/core/model.h"
#include "lyap/core/result.h"
#include "lyap/core/settings.h"

namespace lyap {

/// The spectrum along one orbit, as a value that advances in slices. Neither the slicing nor a trip
/// through a checkpoint changes a bit of the result, its timing apart. One thread at a time may use it.
class Run {
 public:
  /// Checks the settings against the model, and computes nothing yet. Throws InputError.
  Run(const Model& model, const Settings& settings, const Limits& limits = {});
  Run(Run&&) noexcept;
  Run& operator=(Run&&) noexcept;
  ~Run();

  /// Computes for about `slice`. Returns true once the run has ended, well or badly.
  bool advance(std::chrono::duration<double> slice);

  /// An estimate of the most that the run will hold.
  [[nodiscard]] std::size_t memory_bytes() const;
  [[nodiscard]] Progress progress() const;
  /// Once `advance` has returned true.
  [[nodiscard]] Result result() const;

  [[nodiscard]] std::string checkpoint() const;
  /// Continues from a checkpoint of a run with the same model and settings. Throws CheckpointError, and
  /// then leaves this run as it was.
  void restore(std::string_view checkpoint);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// Runs to the end on the calling thread; ensembles too. Throws InputError.
Result compute_spectrum(const Model& model, const Settings& settings = {}, const Limits& limits = {});

}  // namespace lyap
