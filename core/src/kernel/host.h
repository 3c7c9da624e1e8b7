#pragma once

#include <cstddef>
#include <cstdint>

// Compiles a function once for each level of x86-64, so that the programs stay portable. ThreadSanitizer
// cannot run the resolvers that pick one.
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
#define LYAP_FOR_EACH_CPU __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define LYAP_FOR_EACH_CPU
#endif

namespace lyap {

/// The doubles in this CPU's widest vector: 8, 4 or 2.
std::size_t host_vector_width();
bool host_has_fma();
/// Names all of this CPU that can change the rounding of a result.
const char* host_arithmetic();

/// While it lives, this thread treats subnormal numbers as zero: a state that decays to rest would
/// otherwise run many times slower.
class FlushSubnormals {
 public:
  FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
  ~FlushSubnormals();

 private:
  std::uint32_t saved_ = 0;
};

}  // namespace lyap
