#pragma once

#include "statistics/verdict.h"

namespace lyap::statistics {

/// All that is known of a run at its end.
struct Evidence {
  const Settings& settings;
  const OrbitTraits& traits;
  const Record& record;
  const Spectrum& spectrum;
  Verdict verdict;
  /// The time averaged over.
  double time = 0;
};

/// Compares the exponents in `result` with what theory requires, and warns of each failure.
void run_checks(const Evidence& evidence, Result& result);

/// Fills the exponents, their errors, the verdict, the checks, the warnings and what is derived from them.
void report(const Evidence& evidence, Result& result);

}  // namespace lyap::statistics
