#pragma once

#include "lyap/v1/service.pb.h"
#include "options.h"

namespace lyap::server {

// The calls that involve no job. They throw ApiError and InputError.

v1::ListSystemsResponse list_systems(const v1::ListSystemsRequest& request);
v1::System get_system(const std::string& name);
v1::ValidateModelResponse validate_model(const v1::ValidateModelRequest& request, const Limits& limits);
v1::Capabilities capabilities_of(const Options& options, const std::string& owner);

}  // namespace lyap::server
