#include "input/values.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

#include "lyap/client/error.h"

namespace lyap::cli {
namespace {

using client::InputError;

std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

bool take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text = trimmed(text.substr(prefix.size()));
  return true;
}

std::optional<double> take_factor(std::string_view& text) {
  const double sign = take(text, "-") ? -1 : 1;
  if (sign > 0) take(text, "+");
  if (take(text, "pi") || take(text, "π")) return sign * std::numbers::pi;
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || text.starts_with('-') || !std::isfinite(value)) return std::nullopt;
  text = trimmed(text.substr(end - text.data()));
  return sign * value;
}

/// Text copied from a paper has the minus sign U+2212.
std::string with_plain_minus(std::string text) {
  constexpr std::string_view kMinus = "−";
  for (std::size_t at = 0; (at = text.find(kMinus, at)) != std::string::npos;)
    text.replace(at, kMinus.size(), "-");
  return text;
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> costs(to.size() + 1);
  std::iota(costs.begin(), costs.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = costs[0]++;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == to[j - 1] ? 0 : 1);
      diagonal = costs[j];
      costs[j] = std::min({replaced, costs[j] + 1, costs[j - 1] + 1});
    }
  }
  return costs.back();
}

}  // namespace

double read_number(std::string_view text) {
  const std::string plain = with_plain_minus(std::string(trimmed(text)));
  std::string_view rest = plain;
  std::optional<double> value = take_factor(rest);
  // 2pi is a product, but 1/2pi reads two ways.
  for (bool has_divided = false; value && !rest.empty();) {
    const bool divides = take(rest, "/");
    has_divided |= divides;
    const bool continues =
        divides || take(rest, "*") || (!has_divided && (rest.starts_with("pi") || rest.starts_with("π")));
    const std::optional<double> factor = continues ? take_factor(rest) : std::nullopt;
    value = factor ? std::optional(divides ? *value / *factor : *value * *factor) : std::nullopt;
  }
  if (!value || !std::isfinite(*value)) {
    throw InputError(fmt::format("'{}' is not a finite number such as 0.5, 1e-3, 8/3 or 2*pi", text));
  }
  return *value;
}

std::uint64_t read_whole_number(std::string_view text, std::uint64_t largest) {
  constexpr double kLargestExact = 0x1p53;
  const std::string digits(trimmed(text));
  const char* end = digits.data() + digits.size();
  std::uint64_t whole = 0;
  if (const auto read = std::from_chars(digits.data(), end, whole);
      read.ec == std::errc() && read.ptr == end) {
    if (whole <= largest) return whole;
  } else if (double value = -1; std::from_chars(digits.data(), end, value).ptr == end && value >= 0 &&
                                value == std::floor(value) &&
                                value <= std::min<double>(largest, kLargestExact)) {
    return static_cast<std::uint64_t>(value);
  }
  throw InputError(fmt::format("'{}' is not a whole number from 0 to {}", text, largest));
}

std::size_t read_choice(std::string_view text, std::span<const std::string_view> names) {
  const auto found = std::ranges::find(names, text);
  if (found == names.end())
    throw InputError(fmt::format("'{}' is not one of {}", text, fmt::join(names, ", ")));
  return found - names.begin();
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  while (true) {
    const std::size_t end = text.find(separator);
    pieces.emplace_back(trimmed(text.substr(0, end)));
    if (end == std::string_view::npos) return pieces;
    text.remove_prefix(end + 1);
  }
}

std::string nearest_name(std::string_view text, std::span<const std::string> names) {
  std::string nearest;
  std::size_t least = std::min<std::size_t>(3, text.size() / 2 + 1);
  for (const std::string& name : names) {
    const bool is_shortened = text.size() >= 4 && name.starts_with(text);
    const std::size_t distance = is_shortened ? 1 : edit_distance(text, name);
    if (distance < least) {
      least = distance;
      nearest = name;
    }
  }
  return nearest;
}

}  // namespace lyap::cli
