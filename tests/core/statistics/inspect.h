#pragma once

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "lyap/core/result.h"

namespace lyap {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

inline std::vector<std::string> codes(const Result& result) {
  std::vector<std::string> found;
  for (const Warning& warning : result.warnings) {
    found.push_back(warning.code);
  }
  return found;
}

inline Check check(const Result& result, const std::string& name) {
  const auto found = std::ranges::find(result.checks, name, &Check::name);
  if (found == result.checks.end()) {
    throw std::runtime_error("The result has no check named " + name);
  }
  return *found;
}

}  // namespace lyap
