#pragma once

#include <span>
#include <string>
#include <vector>

namespace lyap::v1 {
class SubmitJobRequest;
}

namespace lyap::cli {

/// A command takes or leaves a whole group.
enum class FlagGroup { model, method, settings, vectors, analyses, indicators, grid, queue, identity };

/// A flag that goes into the request.
struct JobFlag {
  FlagGroup group;
  const char* name;
  /// What the help calls its value. Null for a switch.
  const char* value_name;
  const char* help;
  void (*apply)(v1::SubmitJobRequest& request, const std::string& value);
};

struct GivenFlag {
  const JobFlag* flag;
  std::string value;
};

std::span<const JobFlag> job_flags();

/// Throws client::InputError, which names the flag.
void apply_flags(const std::vector<GivenFlag>& flags, v1::SubmitJobRequest& request);

}  // namespace lyap::cli
