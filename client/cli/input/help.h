#pragma once

#include <span>
#include <string>

#include "input/arguments.h"

namespace lyap::cli {

inline constexpr const char* kSummary =
    "Computes Lyapunov spectra and vectors, with error bars, from your equations.";

inline constexpr const char* kFooter = R"(Examples:
  lyap run lorenz
  lyap run -e "x(t+1) = 4*x - 4*x^2" --init 0.3
  lyap systems rossler > my.ode; lyap run my.ode --set c=9 --plot my.png
  lyap sweep lorenz --vary rho=20:200:400 --time 500 --transient 100 --csv
  lyap run --help

Exit status:
  0 done, 1 the job failed, 2 bad input, 3 no server or no access, 130 Ctrl-C.)";

struct CommandHelp {
  Command command;
  const char* name;
  const char* summary;
  std::string footer;
  /// It starts a private server when none is named.
  bool may_be_private = false;
  /// It waits for a job, and so has a progress bar.
  bool computes = false;
};

std::span<const CommandHelp> command_help();

}  // namespace lyap::cli
