// XPPAUT's own examples, read where Debian installs them, against the program itself.

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <map>
#include <sstream>

#include "lyap/core/run.h"
#include "model/model_support.h"

namespace lyap {
namespace {

namespace fs = std::filesystem;

std::string read_file(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

std::map<std::string, std::string> examples() {
  std::map<std::string, std::string> texts;
  for (const auto& entry : fs::directory_iterator("/usr/share/doc/xppaut/examples/ode")) {
    if (entry.path().extension() == ".ode") texts[entry.path().stem()] = read_file(entry.path());
  }
  return texts;
}

/// What the refusal of each example that does not run must name.
std::map<std::string, std::string> refusals() {
  const std::map<std::string, std::vector<std::string>> files_by_cause{
      {"tables", {"amari", "amari2", "amarig", "clustor", "junk", "junk2", "nnet2"}},
      {"integral equations",
       {"angela", "cuplamdif", "fr", "lamvolt", "tstvol2", "voltex1", "voltex2", "vtst"}},
      {"algebraic", {"dae", "dae_ex1", "dae_ex2", "dae_ex3"}},
      {"delays", {"dde", "delay", "myret"}},
      {"noise", {"fhn_noise", "julia", "kohox", "nthet", "osc"}},
      {"gill", {"gill_bruss"}},
      {"Markov", {"kepler"}},
      {"compiled libraries", {"koho", "minode", "testdll", "tstdll"}},
      {"pHtools", {"pHtools_ml", "pHtools_sillen", "pHtools_simple"}},
      {"never closed", {"tstar"}},  // XPPAUT refuses it too
  };
  std::map<std::string, std::string> causes;
  for (const auto& [cause, files] : files_by_cause) {
    for (const std::string& file : files) causes[file] = cause;
  }
  return causes;
}

/// The text up to its `done`, without the lines that send XPPAUT's output elsewhere or drop its time column.
std::string body_of(const std::string& text) {
  std::istringstream lines(text);
  std::string body;
  bool is_dropped = false;
  for (std::string line; std::getline(lines, line);) {
    line.erase(line.find_last_not_of(" \t\r") + 1);
    if (line == "d" || line == "done") break;
    is_dropped = is_dropped || line.starts_with("set ") || line.starts_with("only ");
    if (!is_dropped) body += line + '\n';
    is_dropped = is_dropped && line.ends_with('\\');
  }
  return body;
}

/// The state that XPPAUT reaches from `start`, in small Runge–Kutta steps. It prints single precision.
std::vector<double> xppaut_state(const std::string& text, const ModelSummary& start, bool sets_state,
                                 double time) {
  std::string folder = fs::temp_directory_path() / "lyap-xppaut-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error("cannot make " + folder);
  std::string file = body_of(text);
  for (const auto& [name, value] : sets_state ? start.variables : std::vector<NamedValue>()) {
    file += fmt::format("init {}={}\n", name, value);
  }
  file += start.is_map ? "@ nout=1" : "@ meth=rungekutta,dt=0.0001220703125,nout=1024";
  file += fmt::format(",total={},transient=0,bound=1e30,maxstor=10000\ndone\n", time);
  std::ofstream(folder + "/model.ode") << file;
  const std::string command =
      fmt::format("cd '{}' && timeout 60 xppaut model.ode -silent </dev/null >log 2>&1", folder);
  EXPECT_EQ(std::system(command.c_str()), 0) << read_file(folder + "/log");
  const std::string table = read_file(folder + "/output.dat");
  fs::remove_all(folder);
  std::istringstream last_row(table.substr(table.rfind('\n', table.size() - 2) + 1));
  double final_time = 0;
  last_row >> final_time;
  std::vector<double> state(std::istream_iterator<double>(last_row), {});
  state.resize(start.variables.size(), NAN);
  return state;
}

/// Returns the number of resets and switches on the way.
std::uint64_t expect_same_orbit(const std::string& text, const ModelOverrides& overrides) {
  const Model model = Model::parse(text, overrides);
  const ModelSummary summary = model.summary();
  const double time = summary.is_map ? 8 : model.definition().resets.empty() ? 0.5 : 40;
  const Result result = compute_spectrum(model, {.time = time, .count = 1, .tolerance = 1e-10});
  EXPECT_EQ(result.status, Status::ok) << result.failure;
  const std::vector<double> expected = xppaut_state(text, summary, !overrides.initial_state.empty(), time);
  // A fixed step across a jump is right only to the order of the step.
  const double bound = summary.is_smooth || summary.is_map ? 1e-6 : 1e-3;
  EXPECT_EQ(result.final_state.size(), expected.size());
  for (std::size_t i = 0; i < result.final_state.size(); ++i) {
    EXPECT_NEAR(result.final_state[i], expected.at(i), bound * (1 + std::fabs(expected.at(i))))
        << summary.variables[i].name;
  }
  return result.effort.events;
}

TEST(Xppaut, ExamplesThatDoNotRunAreRefusedByWhatTheyUse) {
  const auto texts = examples();
  for (const auto& [name, cause] : refusals())
    EXPECT_THAT(refusal(texts.at(name)), testing::HasSubstr(cause)) << name;
}

TEST(Xppaut, TheOtherExamplesFollowItsOrbits) {
  const auto refused = refusals();
  int compared = 0;
  int with_events = 0;
  for (const auto& [name, text] : examples()) {
    if (refused.contains(name)) continue;
    SCOPED_TRACE(name);
    with_events += expect_same_orbit(text, {}) > 0 ? 1 : 0;
    // Many start at a fixed point, where a misread term would not show.
    std::vector<double> state = values_of(Model::parse(text)).initial_state;
    for (std::size_t i = 0; i < state.size(); ++i)
      state[i] += 0.05 + 0.02 * std::sin(static_cast<double>(i * i));
    expect_same_orbit(text, {.initial_state = state});
    ++compared;
  }
  EXPECT_GE(compared, 64);
  EXPECT_GE(with_events, 5);
}

TEST(Xppaut, AgreesOnWhatItsExamplesLeaveOut) {
  expect_same_orbit(
      "par "
      "a=3\n!b=a^2/4\n%[1..2]\nu[j]'=mod(-u[j]-[j]-.3,b)+sign(v[j]-1)\nv[j]'=flr(u[j]*1.7)-heav(t-3)\n%\n"
      "w'=if((w<1)&(t>2)|not(v1))then(-2^2)else(max(w/2,erf(u2))+log(a))\n@ meth=discrete\n",
      {});
  EXPECT_GT(expect_same_orbit("x'=.7\ny'=-.1*y\nold=x\nglobal 1 x-1 {x=y/4-1;y=x+old+1}\n", {}), 5);
}

}  // namespace
}  // namespace lyap
