#include "kernel/elementary.h"

#include <array>
#include <cmath>
#include <cstring>

#include "kernel/host.h"

// In the order of Op: each function with its arity and SLEEF's class of accuracy, in tenths of an ulp.
// clang-format off
#define LYAP_ELEMENTARY(F)                                                                      \
  F(pow, 2, u10) F(atan2, 2, u35) F(exp, 1, u10) F(log, 1, u35) F(sin, 1, u35) F(cos, 1, u35)   \
  F(tan, 1, u35) F(asin, 1, u35) F(acos, 1, u35) F(atan, 1, u35) F(sinh, 1, u35) F(cosh, 1, u35) \
  F(tanh, 1, u35) F(asinh, 1, u10) F(acosh, 1, u10) F(atanh, 1, u10) F(erf, 1, u10) F(erfc, 1, u15)
// clang-format on
#define LYAP_ARGUMENTS_1(a, b) a
#define LYAP_ARGUMENTS_2(a, b) a, b

#ifdef __x86_64__
using Doubles4 = double __attribute__((vector_size(32)));
using Doubles8 = double __attribute__((vector_size(64)));

// SLEEF's header declares these only to a program that is built for the one CPU.
#define LYAP_DECLARE(name, arity, ulp)                                                          \
  extern "C" Doubles4 Sleef_##name##d4_##ulp##avx2(LYAP_ARGUMENTS_##arity(Doubles4, Doubles4)); \
  extern "C" Doubles8 Sleef_##name##d8_##ulp##avx512f(LYAP_ARGUMENTS_##arity(Doubles8, Doubles8));
LYAP_ELEMENTARY(LYAP_DECLARE)
#endif

namespace lyap {
namespace {

#define LYAP_SCALAR(name, arity, ulp) \
  +[](double a, [[maybe_unused]] double b) { return std::name(LYAP_ARGUMENTS_##arity(a, b)); },
constexpr std::array kScalar{LYAP_ELEMENTARY(LYAP_SCALAR)};

#define LYAP_ONE_LANE(name, arity, ulp)                                    \
  +[](double* result, const double* a, [[maybe_unused]] const double* b) { \
    *result = std::name(LYAP_ARGUMENTS_##arity(*a, *b));                   \
  },
constexpr std::array kOneLane{LYAP_ELEMENTARY(LYAP_ONE_LANE)};

#ifdef __x86_64__
#define LYAP_WRAP(name, arity, ulp, lanes, cpu)                                                         \
  __attribute__((target(#cpu))) void name##_##lanes(double* result, const double* a, const double* b) { \
    Doubles##lanes x;                                                                                   \
    Doubles##lanes y;                                                                                   \
    std::memcpy(&x, a, sizeof x);                                                                       \
    if ((arity) == 2) std::memcpy(&y, b, sizeof y);                                                     \
    x = Sleef_##name##d##lanes##_##ulp##cpu(LYAP_ARGUMENTS_##arity(x, y));                              \
    std::memcpy(result, &x, sizeof x);                                                                  \
  }
#define LYAP_WRAP_BOTH(name, arity, ulp) \
  LYAP_WRAP(name, arity, ulp, 4, avx2) LYAP_WRAP(name, arity, ulp, 8, avx512f)
LYAP_ELEMENTARY(LYAP_WRAP_BOTH)

#define LYAP_FOUR_LANES(name, arity, ulp) &name##_4,
#define LYAP_EIGHT_LANES(name, arity, ulp) &name##_8,
constexpr std::array kFourLanes{LYAP_ELEMENTARY(LYAP_FOUR_LANES)};
constexpr std::array kEightLanes{LYAP_ELEMENTARY(LYAP_EIGHT_LANES)};
#endif

constexpr std::size_t position_of(Op op) {
  return static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::pow);
}
static_assert(kScalar.size() == position_of(Op::erfc) + 1);

}  // namespace

ScalarFunction scalar_function(Op op) {
  return kScalar.at(position_of(op));
}

LaneCall lane_function(Op op, [[maybe_unused]] std::size_t width) {
#ifdef __x86_64__
  static const std::size_t host_width = host_vector_width();
  if (width >= 8 && host_width >= 8) return {kEightLanes.at(position_of(op)), 8};
  if (width >= 4 && host_width >= 4) return {kFourLanes.at(position_of(op)), 4};
#endif
  return {kOneLane.at(position_of(op)), 1};
}

}  // namespace lyap
