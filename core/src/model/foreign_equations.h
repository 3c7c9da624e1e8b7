#pragma once

#include "model/source.h"
#include "model/syntax.h"

namespace lyap {

/// Programs have no primes, and write dxdt = …, xdot = … or dx(1) = … instead. In a model that has no other
/// equation, this turns those definitions into equations.
void adopt_foreign_equations(Syntax& syntax, Source& source);

}  // namespace lyap
