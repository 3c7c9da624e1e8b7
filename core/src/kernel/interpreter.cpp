#include "kernel/interpreter.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "graph/evaluate.h"
#include "kernel/elementary.h"
#include "kernel/host.h"

namespace lyap {
namespace {

/// One instruction's slots. They are worked on in groups of `Group` lanes, a size known to the compiler.
template <std::size_t Group>
struct Operands {
  double* result;
  const double* a;
  const double* b;
  const double* c;
  std::size_t width;

  template <class Function>
  [[gnu::always_inline]] void each(Function function) const {
    for (std::size_t first = 0; first < width; first += Group) {
      std::array<double, Group> values;
      for (std::size_t i = 0; i < Group; ++i) values[i] = function(first + i);
      std::copy_n(values.begin(), Group, result + first);
    }
  }

  [[gnu::always_inline]] void fill(double value) const {
    each([=](std::size_t) { return value; });
  }

  [[gnu::always_inline]] void shuffle(std::uint32_t index) const {
    each([&](std::size_t lane) {
      const std::size_t source = shuffle_source(index, lane);
      return (source < kShuffleLanes ? a : b)[source % kShuffleLanes];
    });
  }

  /// Group by group, and then by halves: the order in which compiled code adds.
  [[nodiscard, gnu::always_inline]] double sum() const {
    std::array<double, Group> sums;
    std::copy_n(a, Group, sums.begin());
    for (std::size_t i = Group; i < width; ++i) sums[i % Group] += a[i];
    for (std::size_t half = Group / 2; half > 0; half /= 2) {
      for (std::size_t i = 0; i < half; ++i) sums[i] += sums[i + half];
    }
    return sums[0];
  }

  [[gnu::always_inline]] void other(const Instruction& instruction) const {
    if (!is_call(instruction.op)) {
      each([&](std::size_t i) { return apply(instruction.op, a[i], 0, 0, instruction.index); });
    } else if (instruction.is_uniform) {
      fill(scalar_function(instruction.op)(*a, *b));
    } else {
      const LaneCall call = lane_function(instruction.op, width);
      for (std::size_t i = 0; i < width; i += call.lanes) call.function(result + i, a + i, b + i);
    }
  }
};

template <std::size_t Group>
[[gnu::always_inline]] inline void run(std::span<const Instruction> instructions, std::size_t width,
                                       double* memory) {
  for (const Instruction& instruction : instructions) {
    const double* a = memory + instruction.operands[0] * width;
    const double* b = memory + instruction.operands[1] * width;
    const double* c = memory + instruction.operands[2] * width;
    const Operands<Group> lanes{memory + instruction.target * width, a, b, c, width};
    using I = std::size_t;
    switch (instruction.op) {
      case Op::variable: lanes.each([=](I i) { return a[i]; }); break;
      case Op::add: lanes.each([=](I i) { return a[i] + b[i]; }); break;
      case Op::sub: lanes.each([=](I i) { return a[i] - b[i]; }); break;
      case Op::mul: lanes.each([=](I i) { return a[i] * b[i]; }); break;
      case Op::div: lanes.each([=](I i) { return a[i] / b[i]; }); break;
      case Op::neg: lanes.each([=](I i) { return -a[i]; }); break;
      case Op::sqrt: lanes.each([=](I i) { return __builtin_sqrt(a[i]); }); break;
      case Op::abs: lanes.each([=](I i) { return __builtin_fabs(a[i]); }); break;
      case Op::max: lanes.each([=](I i) { return a[i] > b[i] ? a[i] : b[i]; }); break;
      case Op::min: lanes.each([=](I i) { return a[i] < b[i] ? a[i] : b[i]; }); break;
      case Op::positive: lanes.each([=](I i) { return a[i] > 0 ? 1.0 : 0.0; }); break;
      case Op::nonnegative: lanes.each([=](I i) { return a[i] >= 0 ? 1.0 : 0.0; }); break;
      case Op::select: lanes.each([=](I i) { return a[i] != 0 ? b[i] : c[i]; }); break;
      case Op::fma: lanes.each([=](I i) { return __builtin_fma(a[i], b[i], c[i]); }); break;
      case Op::fms: lanes.each([=](I i) { return __builtin_fma(a[i], b[i], -c[i]); }); break;
      case Op::fnma: lanes.each([=](I i) { return __builtin_fma(-a[i], b[i], c[i]); }); break;
      case Op::lane: lanes.fill(a[instruction.index]); break;
      case Op::shuffle: lanes.shuffle(instruction.index); break;
      case Op::sum_lanes: lanes.fill(lanes.sum()); break;
      default: lanes.other(instruction);
    }
  }
}

LYAP_FOR_EACH_CPU void run_any_width(std::span<const Instruction> instructions, std::size_t width,
                                     double* memory) {
  switch (width) {
    case 1: run<1>(instructions, 1, memory); break;
    case 2: run<2>(instructions, 2, memory); break;
    case 4: run<4>(instructions, 4, memory); break;
    default: run<8>(instructions, width, memory);
  }
}

}  // namespace

void interpret(std::span<const Instruction> instructions, std::size_t width, double* memory) {
  run_any_width(instructions, width, memory);
}

}  // namespace lyap
