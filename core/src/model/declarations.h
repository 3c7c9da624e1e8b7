#pragma once

#include <unordered_set>
#include <utility>
#include <vector>

#include "lyap/core/model.h"
#include "model/lowering.h"
#include "model/scope.h"
#include "model/syntax.h"

namespace lyap {

struct Declarations {
  /// The statements, with their arrays written out.
  std::vector<Instance> instances;
  /// Lines such as x = 1, where x is a variable.
  std::unordered_set<const Statement*> plain_initial_values;
  /// The variables whose initial values are set from outside the model.
  std::vector<std::pair<const Entity*, double>> set_variables;
};

/// Enters every name of the model in `scope`, and gives the constants that are set their new values.
Declarations declare_names(const Source& source, const Syntax& syntax, Scope& scope, Lowering& lowering,
                           const ModelOverrides& overrides, const Limits& limits);

}  // namespace lyap
