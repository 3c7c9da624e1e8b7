#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lyap::cli {

/// Valid UTF-8 with no control characters: each byte at fault becomes U+FFFD.
std::string printable(std::string_view text);
/// In characters.
std::size_t width_of(std::string_view text);
/// Broken at spaces into lines that fit a terminal, the later ones indented. It ends with a newline.
std::string wrapped(std::string_view text, std::size_t indent = 0);
/// The same for a sentence of items between commas, broken only between them.
std::string listed(const std::vector<std::string>& items);
/// What rounds to zero has no minus sign.
std::string fixed(double value, int decimals);

/// REGIME_FIXED_POINT without its prefix REGIME_ is fixed_point. A value newer than this program has no name,
/// and is `unknown`.
std::string short_name(std::string_view enum_name, std::string_view prefix);
/// "1 point", "2 points".
std::string counted(std::uint64_t count, std::string_view noun);
/// "0.25 s", "3 min 20 s", "2 h 5 min".
std::string duration_text(double seconds);

/// Prints a spectrum and its errors with one number of decimals, as many as the errors warrant.
class SpectrumFormat {
 public:
  SpectrumFormat(std::span<const double> exponents, std::span<const double> errors);
  std::string operator()(double value) const;

 private:
  int decimals_ = 0;
  bool is_scientific_ = false;
};

using TextRows = std::vector<std::vector<std::string>>;

/// Rows in columns. `alignment` has `l` or `r` for each column, and its last letter serves for the rest.
std::string aligned(const TextRows& rows, std::string_view alignment, std::size_t indent = 2);

}  // namespace lyap::cli
