#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "sections.h"

namespace {

int run_sections(const std::vector<std::string>& words) {
  namespace bench = lyap::bench;
  std::vector<std::string> files;
  std::vector<std::string> names;
  for (const std::string& word : words) (word.ends_with(".ode") ? files : names).push_back(word);
  if (names.empty()) names = {"sizes", "peers", "sweeps", "methods", "cold"};
  const std::vector<std::pair<std::string, std::function<void()>>> sections{
      {"sizes", bench::measure_scaling},
      {"peers", bench::compare_peers},
      {"sweeps", bench::compare_sweeps},
      {"methods", bench::compare_methods},
      {"cold", [] { bench::measure_cold_start(std::filesystem::canonical("/proc/self/exe").parent_path()); }},
      {"precision", bench::work_precision},
      {"choices", [&] { bench::judge_choices(files); }}};
  for (const std::string& name : names) {
    const auto section = std::ranges::find(sections, name, [](const auto& entry) { return entry.first; });
    if (section == sections.end()) {
      fmt::print(stderr,
                 "usage: lyap_bench [sizes] [peers] [sweeps] [methods] [cold] [precision] [choices "
                 "[FILE.ode...]]\n");
      return 2;
    }
    section->second();
    fmt::print("\n");
    std::fflush(stdout);
  }
  return 0;
}

}  // namespace

int main(int count, char** arguments) {
  try {
    return run_sections({arguments + 1, arguments + count});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lyap_bench: %s\n", error.what());
    return 1;
  }
}
