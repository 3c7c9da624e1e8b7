#pragma once

#include <span>
#include <string>

#include "lyap/core/model.h"
#include "lyap/core/settings.h"
#include "lyap/core/sweep.h"
#include "problems.h"

namespace lyap::bench {

Task task_for(const Problem& problem, double time);

/// These settings for another `time`, with the integrator and order that their own length would get.
Settings with_same_steps(const Model& model, const Settings& settings, double time);

Outcome run_lyap(const Model& model, const Settings& settings);
/// With the seconds for one point.
Outcome run_sweep(const Model& model, const Settings& settings, const Grid& grid, int threads = 1);

/// The quickest of a few repeats, with the compile time of the first.
template <class Function>
Outcome best_of(int repeats, const Function& function) {
  Outcome best = function();
  while (--repeats > 0) best.seconds = std::min(best.seconds, function().seconds);
  return best;
}

// Each prints one table.
void compare_peers();
void compare_sweeps();
void work_precision();
void compare_methods();
/// On these model files, or else on the built-in flows.
void judge_choices(std::span<const std::string> files);
void measure_scaling();
/// `folder` holds the programs.
void measure_cold_start(const std::string& folder);

}  // namespace lyap::bench
