#include "lyap/core/run.h"

#include "lyap/core/ensemble.h"
#include "lyap/core/error.h"
#include "lyap/core/sweep.h"
#include "run/checkpoint.h"
#include "run/orbit.h"
#include "run/slice.h"

namespace lyap {

class Run::Impl {
 public:
  Impl(const Model& model, const Settings& settings, const Limits& limits) : plan(model, settings, limits) {}

  Plan plan;
  /// Null until the first slice.
  std::unique_ptr<Orbit> orbit;
  Timing timing;
};

Run::Run(const Model& model, const Settings& settings, const Limits& limits)
    : impl_(std::make_unique<Impl>(model, settings, limits)) {
  if (settings.trajectories != 1)
    throw InputError("a Run follows one orbit: several trajectories need a Sweep");
}

Run::Run(Run&&) noexcept = default;
Run& Run::operator=(Run&&) noexcept = default;
Run::~Run() = default;

bool Run::advance(std::chrono::duration<double> slice) {
  auto& orbit = impl_->orbit;
  return work_for(slice, impl_->timing, [&] {
    if (!orbit) {
      orbit = std::make_unique<Orbit>(impl_->plan, ValueBinder(impl_->plan.model(), {}).bind({}));
    } else if (!orbit->is_finished()) {
      orbit->work();
    }
    return orbit->is_finished();
  });
}

std::size_t Run::memory_bytes() const {
  return static_cast<std::size_t>(impl_->plan.memory_bytes());
}

Progress Run::progress() const {
  return impl_->orbit ? impl_->orbit->progress() : Progress{};
}

Result Run::result() const {
  if (!impl_->orbit || !impl_->orbit->is_finished()) throw std::logic_error("the run has not ended yet");
  Result result = impl_->orbit->result(true);
  result.timing = impl_->timing;
  return result;
}

std::string Run::checkpoint() const {
  return write_checkpoint(impl_->plan, impl_->orbit.get(), impl_->timing);
}

void Run::restore(std::string_view checkpoint) {
  const FlushSubnormals flush;
  Timing timing;
  impl_->orbit = read_checkpoint(impl_->plan, checkpoint, timing);
  impl_->timing = timing;
}

Result compute_spectrum(const Model& model, const Settings& settings, const Limits& limits) {
  constexpr std::chrono::hours kSlice{1};
  if (settings.trajectories == 1) {
    Run run(model, settings, limits);
    while (!run.advance(kSlice)) {
    }
    return run.result();
  }
  const Sweep ensemble(model, settings, {}, limits);
  EnsembleAverage average(model, settings);
  for (std::uint64_t chunk = 0; chunk < ensemble.chunk_count(); ++chunk) {
    ChunkRun run = ensemble.start(chunk);
    while (!run.advance(kSlice)) {
    }
    average.add(run.result());
  }
  return average.result();
}

}  // namespace lyap
