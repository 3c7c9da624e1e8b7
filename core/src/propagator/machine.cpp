#include "propagator/machine.h"

#include <algorithm>
#include <cereal/archives/binary.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/vector.hpp>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "lyap/core/error.h"
#include "propagator/frame_units.h"

namespace lyap {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

class FusedPropagator final : public SmoothPropagator {
 public:
  FusedPropagator(std::unique_ptr<Machine> own, Machine& machine, std::size_t lane)
      : own_(std::move(own)),
        machine_(machine),
        scheme_(machine.scheme),
        cells_(machine.cells(lane)),
        unit_count_(scheme_.formulation->shape().has_units ? scheme_.frame.dimension : 0),
        first_attempt_(machine.attempts),
        pending_(scheme_.frame.columns, scheme_.frame.with_triangle) {
    for (Slot slot = 0; slot < scheme_.first_parameter; ++slot) cells_.set(slot, 0);
    set(Control::is_active, 1);
    for (std::size_t i = 0; i < unit_count_; ++i) cells_.set(scheme_.first_scalar + i, 1);
  }

  ~FusedPropagator() override {
    // An idle lane goes on stepping, by nothing.
    for (const Control control : {Control::is_active, Control::attention}) set(control, 0);
    aim(time());
  }

  void set_parameters(std::span<const double> parameters) override {
    for (std::size_t i = 0; i < parameters.size(); ++i)
      cells_.set(scheme_.first_parameter + i, parameters[i]);
    machine_.has_new_parameters = true;
  }

  void set_units(std::span<const double> units) override {
    for (std::size_t i = 0; i < unit_count_; ++i) cells_.set(scheme_.first_scalar + i, units[i]);
    read_units();
  }

  bool change_units(std::span<const double> units) override {
    std::vector<double> frame(scheme_.frame.dimension * scheme_.frame.columns);
    Growth unused(scheme_.frame.columns, scheme_.frame.with_triangle);
    if (!scheme_.formulation->collect(cells_, frame, pending_, effort_)) return false;
    if (!units_.report(frame, pending_, unused)) return false;
    set_units(units);
    scheme_.formulation->place(cells_, units_.enter(frame, pending_));
    return true;
  }

  void place(Time time, std::span<const double> state, std::span<const double> frame) override {
    move(time, state);
    pending_.clear();
    scheme_.formulation->place(cells_, units_.enter(frame, pending_));
    restart_volume();
    double size = 0;
    for (const double value : state) size += std::fabs(value);
    Cells scales = cells_;
    scales.memory += scheme_.first_scale * scheme_.layout.width;
    for (std::size_t i = 0; i < state.size(); ++i) {
      const std::size_t positions =
          scheme_.layout.is_packed ? scheme_.layout.width : scheme_.layout.packets();
      for (std::size_t p = 1; p < positions; ++p) scales.at(i, p) = std::max(scales.at(i, p), 1.0);
      scales.at(i, 0) =
          std::max({scales.at(i, 0), std::fabs(state[i]), kFirstScaleShare * size, kSmallestScale});
    }
  }

  void move(Time time, std::span<const double> state) override {
    set_time(time);
    for (std::size_t i = 0; i < state.size(); ++i) cells_.at(i, 0) = state[i];
  }

  void propose(double step) override { set(Control::proposal, step); }
  [[nodiscard]] double proposal() const override { return get(Control::proposal); }

  Halt advance(Time until, std::uint64_t attempts) override {
    const std::uint64_t last = machine_.attempts + attempts;
    while (true) {
      if (get(Control::attention) != 0) {
        const Halt halt = attend(until);
        if (halt != Halt::paused) return halt;
      }
      aim(until);
      if (machine_.attempts == last) return Halt::paused;
      machine_.run(last - machine_.attempts);
    }
  }

  [[nodiscard]] Time time() const override { return {get(Control::time), get(Control::time_low)}; }

  void read_state(std::span<double> state) const override {
    for (std::size_t i = 0; i < state.size(); ++i) state[i] = cells_.at(i, 0);
  }

  bool collect(std::span<double> frame, Growth& growth) override {
    if (!scheme_.formulation->collect(cells_, frame, pending_, effort_)) return false;
    if (scheme_.round == 0 && scheme_.formulation->shape().round > 0) ++effort_.renormalisations;
    pending_.log_volume = log_volume();
    restart_volume();
    // A zero determinant is exact, where Gram–Schmidt may be left with a trace of rounding.
    std::vector<double>& logs = pending_.log_diagonal;
    if (pending_.log_volume == -kInfinity && logs.size() == scheme_.frame.dimension) {
      *std::ranges::min_element(logs) = -kInfinity;
    }
    growth.append(pending_);
    pending_.clear();
    return units_.report(frame, growth, pending_);
  }

  void mark() override {
    marked_memory_.assign(machine_.memory.begin(), machine_.memory.begin() + state_size());
    marked_pending_ = pending_;
    marked_phase_ = machine_.phase;
  }

  void rewind() override {
    std::ranges::copy(marked_memory_, machine_.memory.begin());
    pending_ = marked_pending_;
    machine_.phase = marked_phase_;
  }

  [[nodiscard]] Effort effort() const override {
    Effort effort = effort_;
    const std::uint64_t attempts = (machine_.attempts - first_attempt_) * scheme_.steps_per_attempt;
    effort.steps = static_cast<std::uint64_t>(get(Control::steps)) * scheme_.steps_per_attempt;
    effort.rejected_steps = attempts - effort.steps;
    effort.evaluations = attempts * scheme_.evaluations_per_step;
    if (scheme_.round > 0) effort.renormalisations = attempts / scheme_.round;
    return effort;
  }

  void save(OutputArchive& archive) const override {
    archive(std::vector(machine_.memory.begin(), machine_.memory.begin() + state_size()), machine_.attempts,
            machine_.phase, pending_);
    serialize_effort(archive, effort_);
  }

  void load(InputArchive& archive) override {
    std::vector<double> memory;
    archive(memory, machine_.attempts, machine_.phase, pending_);
    serialize_effort(archive, effort_);
    if (std::ssize(memory) != state_size()) throw CheckpointError("the checkpoint is of another kind of run");
    std::ranges::copy(memory, machine_.memory.begin());
    read_units();
  }

 private:
  /// A variable that starts at zero has no size of its own yet.
  static constexpr double kFirstScaleShare = 1e-3;

  [[nodiscard]] double get(Control control) const { return cells_.get(scheme_.slot(control)); }
  void set(Control control, double value) const { cells_.set(scheme_.slot(control), value); }
  [[nodiscard]] std::ptrdiff_t state_size() const { return scheme_.first_parameter * scheme_.layout.width; }

  void read_units() {
    std::vector<double> units;
    for (std::size_t i = 0; i < unit_count_; ++i) units.push_back(cells_.get(scheme_.first_scalar + i));
    units_ = FrameUnits(std::move(units));
  }

  void set_time(Time time) const {
    set(Control::time, time.high);
    set(Control::time_low, time.low);
  }

  void aim(Time until) const {
    set(Control::until, until.high);
    set(Control::until_low, until.low);
  }

  void restart_volume() const {
    set(Control::volume, scheme_.is_map ? 1 : 0);
    set(Control::volume_exponent, 0);
    set(Control::least_volume, 1);
  }

  [[nodiscard]] double log_volume() const {
    if (!scheme_.knows_volume) return std::numeric_limits<double>::quiet_NaN();
    if (!scheme_.is_map) return get(Control::volume);
    if (get(Control::least_volume) == 0) return -kInfinity;
    return std::log(get(Control::volume)) + std::numbers::ln2 * get(Control::volume_exponent);
  }

  Halt attend(Time until) {
    set(Control::attention, 0);
    if (get(Control::is_sound) == 0 || !scheme_.formulation->tend(cells_, pending_, effort_)) {
      set_time({get(Control::previous_time)});
      for (std::size_t i = 0; i < scheme_.frame.dimension; ++i)
        cells_.at(i, 0) = cells_.get(scheme_.first_previous + i);
      return Halt::broken;
    }
    if (get(Control::has_arrived) == 0) return Halt::paused;
    set_time(until);
    return Halt::arrived;
  }

  std::unique_ptr<Machine> own_;
  Machine& machine_;
  const Scheme& scheme_;
  Cells cells_;
  std::size_t unit_count_;
  FrameUnits units_;
  std::uint64_t first_attempt_;
  /// Growth that the kernels could not hold.
  Growth pending_;
  Effort effort_;
  std::vector<double> marked_memory_;
  Growth marked_pending_;
  std::size_t marked_phase_ = 0;
};

}  // namespace

Machine::Machine(const Scheme& steps) : scheme(steps), memory(steps.end * steps.layout.width) {
  scheme.step->initialise(memory.data());
  if (scheme.renormalise) scheme.renormalise->initialise(memory.data());
}

void Machine::run(std::uint64_t most) {
  double* const data = memory.data();
  const Kernel& step = *scheme.step;
  const Kernel* const renormalise = scheme.renormalise.get();
  if (std::exchange(has_new_parameters, false)) {
    step.set_up(data);
    if (renormalise != nullptr) renormalise->set_up(data);
  }
  const Control flag = scheme.layout.is_packed ? Control::attention : Control::any_attention;
  const double* const attention = data + scheme.slot(flag) * scheme.layout.width;
  const std::size_t round = scheme.round;
  std::size_t since = phase;
  std::uint64_t done = 0;
  do {
    step(data);
    if (renormalise != nullptr && ++since == round) {
      (*renormalise)(data);
      since = 0;
    }
  } while (++done < most && *attention == 0);
  phase = since;
  attempts += done;
}

std::unique_ptr<SmoothPropagator> fused_propagator(const Scheme& scheme) {
  auto own = std::make_unique<Machine>(scheme);
  Machine& machine = *own;
  return std::make_unique<FusedPropagator>(std::move(own), machine, 0);
}

std::unique_ptr<SmoothPropagator> lane_propagator(Machine& machine, std::size_t lane) {
  return std::make_unique<FusedPropagator>(nullptr, machine, lane);
}

}  // namespace lyap
