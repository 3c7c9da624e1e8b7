#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "method/growth.h"

namespace lyap {

/// Makes the columns of `vectors` orthonormal by modified Gram–Schmidt, repeated where a column nearly
/// cancels, and appends the triangular factor to `growth`. A column that depends on those before it, to
/// rounding, has growth −∞ and is replaced by a direction that the others leave free.
///
/// Returns the spread of the factor, ln(largest column / smallest diagonal entry), or nothing when a
/// column is not finite.
std::optional<double> orthonormalise(std::span<double> vectors, std::size_t dimension, Growth& growth);

}  // namespace lyap
