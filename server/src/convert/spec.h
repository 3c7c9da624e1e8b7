#pragma once

#include <optional>

#include "lyap/core/model.h"
#include "lyap/core/settings.h"
#include "lyap/core/sweep.h"
#include "lyap/v1/result.pb.h"

namespace lyap::server {

/// A spec in the engine's terms.
struct Problem {
  Model model;
  Settings settings;
  Grid grid;

  /// Sweeps and ensembles are cut into chunks.
  [[nodiscard]] bool is_chunked() const { return !grid.axes.empty() || settings.trajectories > 1; }
};

/// Refuses a number that is not finite, and a field or an enum value from a later API, which would
/// otherwise be ignored in silence. Throws InputError.
void check_fields(const google::protobuf::Message& message);

/// Parses the model. The settings are not yet checked against it. Throws InputError.
Problem read_problem(const v1::JobSpec& spec, const Limits& limits);

Settings from_proto(const v1::Settings& settings);
v1::Settings to_proto(const Settings& settings);

std::string name_of(const v1::ModelSource& source);
/// Without the text.
v1::ModelDescription describe(const Model& model, const std::string& name);
v1::SweepLayout layout_of(const Sweep& sweep, const v1::Grid& grid);

}  // namespace lyap::server
