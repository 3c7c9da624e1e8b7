#pragma once

#include <string>

#include "lyap/core/model.h"
#include "model/definition.h"

namespace lyap {

/// From UTF-8 text to the engine's form of a model. Throws InputError.
ModelDefinition build_model(std::string text, const ModelOverrides& overrides, const Limits& limits);

}  // namespace lyap
