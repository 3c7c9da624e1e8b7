#include "input/help.h"

#include <vector>

namespace lyap::cli {
namespace {

constexpr const char* kRunViews = R"(Values of --show:
  history, spectrum, eigenvectors, orbit, finite-time, histogram, covariant,
  backward, angles, indicators, members. The default is the analysis that was
  asked for, else the history.

)";

constexpr const char* kSweepViews = R"(Values of --show, for a sweep's picture:
  lambda_1, lambda_2 and so on, nonzero, regime, megno, sali. The default is
  every exponent against one parameter, and lambda_1 over two.

)";

std::vector<CommandHelp> make_help() {
  const std::string run_views = kRunViews;
  const std::string all_views = run_views + kSweepViews;
  return {
      {Command::run, "run", "Compute a spectrum; Ctrl-C cancels it", run_views + R"(Examples:
  lyap run lorenz --precision 1e-3
  lyap run lorenz --set rho=45.92 --set sigma=16 --set beta=4 --time 1e4 --json
  lyap run -e "x'' = 2*cos(0.8*t) - sin(x) - 0.2*x'" --init 0.1,0
  lyap run quartic --integrator symplectic --time 1e4 --vectors
  lyap run lorenz --time 200 --transient 20 --orbit --plot attractor.png)",
       true, true},
      {Command::compare, "compare", "Run the three methods side by side", R"(Values of --show:
  history. Without it the CSV has one row for each method.

Examples:
  lyap compare lorenz --time 1e4
  lyap compare quartic --set alpha=8 --time 1e4 --plot methods.pdf)",
       true, true},
      {Command::sweep, "sweep", "Compute spectra over one or two parameters",
       std::string(kSweepViews) + R"(Examples:
  lyap sweep logistic --vary r=2.8:4:1201 --time 1e4 --transient 1e3 --plot r.png
  lyap sweep lorenz --vary rho=1:1000:31:log --time 200 --transient 50 --csv
  lyap sweep henon --vary a=1:1.4:200 --vary b=0:0.3:150 --time 1e3 --plot ab.png)",
       true, true},
      {Command::rerun, "rerun", "Run a recorded result again, with any changes", all_views + R"(Examples:
  lyap rerun result.json
  lyap rerun result.json --time 1e6 --save longer.json)",
       true, true},
      {Command::reproduce, "reproduce", "Recompute the two tables of Ramasubramanian and Sriram", R"(Examples:
  lyap reproduce
  lyap reproduce --quick --csv)",
       true, true},
      {Command::validate, "validate", "Check a model and its settings, and run nothing", R"(Examples:
  lyap validate my.ode
  lyap validate quartic --integrator symplectic --json)",
       true},
      {Command::systems, "systems", "List the built-in models, or print one", R"(Examples:
  lyap systems
  lyap systems lorenz > my.ode)",
       true},
      {Command::submit, "submit", "Queue a run or a sweep on a server, and print its id", R"(Examples:
  id=$(lyap submit lorenz --time 1e7 --label "long run")
  lyap submit lorenz --vary rho=20:200:1e4 --time 1e3 --request-id rho-scan)"},
      {Command::watch, "watch", "Follow a job and print its result; Ctrl-C leaves it running",
       all_views + R"(Examples:
  lyap watch "$id")",
       false, true},
      {Command::result, "result", "Print or draw the result of a job, or a saved one",
       all_views + R"(Examples:
  lyap result "$id" --wait --json
  lyap result result.json --show history --csv
  lyap result sweep.json --show regime --plot regimes.pdf)",
       false, true},
      {Command::cancel, "cancel", "End jobs", "Examples:\n  lyap cancel \"$id\""},
      {Command::remove, "delete", "Remove ended jobs and their results", "Examples:\n  lyap delete \"$id\""},
      {Command::jobs, "jobs", "List your jobs, newest first",
       "Examples:\n  lyap jobs --state running --state queued"},
      {Command::health, "health", "Exit with status 0 if the server is serving",
       "Examples:\n  lyap health --server 127.0.0.1:50051 --wait 10"},
      {Command::capabilities, "capabilities", "Print the server's version, features and limits",
       "Examples:\n  lyap capabilities --json", true},
  };
}

}  // namespace

std::span<const CommandHelp> command_help() {
  static const std::vector<CommandHelp> help = make_help();
  return help;
}

}  // namespace lyap::cli
