#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Readers for the values of flags. Each throws client::InputError, which quotes the text at fault.
namespace lyap::cli {

/// A finite number, or a product or quotient of numbers and pi: 1e-3, 8/3, -2*pi.
double read_number(std::string_view text);
/// From 0 to `largest`. 1e6 counts as whole.
std::uint64_t read_whole_number(std::string_view text, std::uint64_t largest = UINT64_MAX);
/// The place of `text` among `names`.
std::size_t read_choice(std::string_view text, std::span<const std::string_view> names);

/// The pieces between separators, without the spaces around them.
std::vector<std::string> split(std::string_view text, char separator);
/// The name that `text` is most likely a slip for, or nothing.
std::string nearest_name(std::string_view text, std::span<const std::string> names);

}  // namespace lyap::cli
