#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "graph/graph.h"
#include "model/syntax.h"

namespace lyap {

struct BuiltinFunction {
  std::string_view name;
  std::size_t least_arguments;
  std::size_t most_arguments;
  Expr (*make)(std::span<const Expr> arguments);
};

/// By its name in lower case, or null.
const BuiltinFunction* find_builtin_function(std::string_view name);
std::vector<std::string_view> builtin_function_names();

/// What a function of XPPAUT's that is not supported belongs to, such as "delays".
std::optional<std::string_view> unsupported_feature(std::string_view function);

/// 1 where `value` is not zero, else 0.
Expr truth(Expr value);

/// Comparisons give 0 or 1, and the operands of `both` and `either` must be 0 or 1.
Expr combine(Term::Link link, Expr a, Expr b);

}  // namespace lyap
