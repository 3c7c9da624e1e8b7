#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "model_invariants.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (const auto fault = lyap::broken_promise(std::string_view(reinterpret_cast<const char*>(data), size))) {
    std::fprintf(stderr, "%s\n", fault->c_str());
    std::abort();
  }
  return 0;
}
