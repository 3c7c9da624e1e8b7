#include "output/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace lyap::cli {
namespace {

bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

/// The bytes in the first character, or 0 if it is malformed or a control character.
std::size_t printable_length(std::string_view text) {
  const auto first = static_cast<unsigned char>(text[0]);
  if (first < 0x80) return first >= 0x20 && first != 0x7F ? 1 : 0;
  const std::size_t length = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
  if (first < 0xC2 || first > 0xF4 || text.size() < length) return 0;
  char32_t code = first & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if (!continues_character(byte)) return 0;
    code = code << 6U | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  const char32_t least = length == 2 ? 0xA0 : length == 3 ? 0x800 : 0x10000;
  return code >= least && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
}

/// The decimals that show `digits` significant digits of `value`.
int decimals_for(double value, int digits) {
  return digits - 1 - static_cast<int>(std::floor(std::log10(value)));
}

}  // namespace

std::string printable(std::string_view text) {
  std::string clean;
  while (!text.empty()) {
    const std::size_t length = printable_length(text);
    clean += length == 0 ? "\uFFFD" : text.substr(0, length);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return clean;
}

std::size_t width_of(std::string_view text) {
  return text.size() - std::ranges::count_if(text, continues_character);
}

std::string wrapped(std::string_view text, std::size_t indent) {
  constexpr std::size_t kWidth = 80;
  std::string lines;
  std::size_t column = 0;
  while (!text.empty()) {
    const std::string word = printable(text.substr(0, text.find(' ')));
    text.remove_prefix(std::min(text.size() - 1, text.find(' ')) + 1);
    if (column > indent && column + 1 + width_of(word) > kWidth) {
      lines += '\n' + std::string(indent, ' ');
      column = indent;
    } else if (!lines.empty()) {
      lines += ' ';
      ++column;
    }
    lines += word;
    column += width_of(word);
  }
  return lines + '\n';
}

std::string listed(const std::vector<std::string>& items) {
  constexpr std::string_view kHardSpace = "\u00A0";
  std::string text;
  for (const std::string& item : items) {
    if (!text.empty()) text += ", ";
    for (const char letter : item) text += letter == ' ' ? kHardSpace : std::string_view(&letter, 1);
  }
  text = wrapped(text + '.');
  for (std::size_t at = 0; (at = text.find(kHardSpace, at)) != std::string::npos;) {
    text.replace(at, kHardSpace.size(), " ");
  }
  return text;
}

std::string fixed(double value, int decimals) {
  const std::string text = fmt::format("{:.{}f}", value, decimals);
  const bool is_negative_zero = text.starts_with('-') && text.find_first_not_of("-0.") == std::string::npos;
  return is_negative_zero ? text.substr(1) : text;
}

std::string short_name(std::string_view enum_name, std::string_view prefix) {
  if (!enum_name.starts_with(prefix)) return "unknown";
  std::string name(enum_name.substr(prefix.size()));
  for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
  return name;
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string duration_text(double seconds) {
  if (seconds < 0.1) return fmt::format("{:.3f} s", seconds);
  if (seconds < 9.995) return fmt::format("{:.2f} s", seconds);
  const double whole = std::round(seconds);
  if (whole < 60) return fmt::format("{:.0f} s", whole);
  if (whole < 3600) return fmt::format("{:.0f} min {:.0f} s", std::floor(whole / 60), std::fmod(whole, 60));
  const double hours = std::floor(whole / 3600);
  if (hours < 48) return fmt::format("{:.0f} h {:.0f} min", hours, std::floor(std::fmod(whole, 3600) / 60));
  return fmt::format("{:.3g} days", hours / 24);
}

SpectrumFormat::SpectrumFormat(std::span<const double> exponents, std::span<const double> errors) {
  double largest = 0;
  for (const double value : exponents) {
    if (std::isfinite(value)) largest = std::max(largest, std::abs(value));
  }
  if (largest == 0) largest = 1;
  const auto error_of = [&](std::size_t i) {
    return i < errors.size() && std::isfinite(errors[i]) ? errors[i] : 0;
  };
  // In a stiff system the last exponent dwarfs those that matter. The first that is not zero sets the scale.
  double scale = largest;
  for (std::size_t i = exponents.size(); i-- > 0;) {
    const double size = std::abs(exponents[i]);
    if (size <= largest && size > std::max(3 * error_of(i), 1e-9 * largest)) scale = size;
  }
  const int fewest = decimals_for(scale, 4);
  const int most = std::max(decimals_for(std::max(scale, 1e-3 * largest), 7), fewest);
  decimals_ = std::clamp(error_of(0) > 0 ? decimals_for(error_of(0), 2) : most, fewest, most);
  is_scientific_ = largest >= 1e7 || decimals_ > 10;
  decimals_ = is_scientific_ ? decimals_ - decimals_for(scale, 1) : std::max(decimals_, 0);
}

std::string SpectrumFormat::operator()(double value) const {
  return is_scientific_ ? fmt::format("{:.{}e}", value, decimals_) : fixed(value, decimals_);
}

std::string aligned(const TextRows& rows, std::string_view alignment, std::size_t indent) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(printable(row[i])));
  }
  std::string text;
  for (const auto& row : rows) {
    std::string line(indent, ' ');
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = printable(row[i]);
      const std::string padding(widths[i] - width_of(cell), ' ');
      line += alignment[std::min(i, alignment.size() - 1)] == 'r' ? padding + cell : cell + padding;
      line += "  ";
    }
    line.erase(line.find_last_not_of(' ') + 1);
    text += line + '\n';
  }
  return text;
}

}  // namespace lyap::cli
