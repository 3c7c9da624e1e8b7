#include "kernel/host.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace lyap {

#ifdef __x86_64__

std::size_t host_vector_width() {
  if (__builtin_cpu_supports("avx512f")) return 8;
  return host_has_fma() ? 4 : 2;
}

bool host_has_fma() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const char* host_arithmetic() {
  if (host_vector_width() == 8) return "avx512";
  return host_has_fma() ? "avx2" : "sse2";
}

FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) {
  constexpr std::uint32_t kFlushResultsAndInputs = 0x8040;
  _mm_setcsr(saved_ | kFlushResultsAndInputs);
}

FlushSubnormals::~FlushSubnormals() {
  _mm_setcsr(saved_);
}

#else

std::size_t host_vector_width() {
  return 2;
}

bool host_has_fma() {
  return true;
}

const char* host_arithmetic() {
  return "generic";
}

FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;

#endif

}  // namespace lyap
