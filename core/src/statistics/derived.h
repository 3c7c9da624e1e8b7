#pragma once

#include <cstddef>
#include <span>

#include "lyap/core/result.h"

namespace lyap::statistics {

/// Sets the Kaplan–Yorke dimension, the sum of the positive exponents and the Lyapunov time, each where
/// `exponents` suffice. They are the leading ones of `dimension`, with those that count as zero set to 0.
void derive_quantities(std::span<const double> exponents, std::size_t dimension, Result& result);

}  // namespace lyap::statistics
