#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lyap {

/// The known name that `name` is most likely a slip for, if any is close.
std::optional<std::string_view> nearest_name(std::string_view name, std::span<const std::string_view> known);

/// "x*y" for "xy", when both are known.
std::optional<std::string> as_product(std::string_view name, std::span<const std::string_view> known);

/// `a, b and c`, cut short when there are many.
std::string list_names(std::span<const std::string_view> names);

/// The place in `known` of a name given from outside the model: the same spelling, else the only one that
/// differs by case or by how a Greek letter is typed. Throws InputError.
std::size_t match_setting(std::string_view name, std::span<const std::string_view> known);

}  // namespace lyap
