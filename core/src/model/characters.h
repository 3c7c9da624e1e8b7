#pragma once

#include <string>
#include <string_view>

namespace lyap {

/// The plain form of a typographic character: '-' for a minus sign or a dash, 'x' for an italic 𝑥, ' ' for
/// any space. Zero for one that is invisible.
char32_t plain_form(char32_t code);

/// What a raised or lowered character stands for, or zero.
char from_superscript(char32_t code);
char from_subscript(char32_t code);

/// A letter with dots above it, which mark derivatives. A combining dot has no letter.
struct Dotted {
  char32_t letter = 0;
  int dots = 0;
};
Dotted split_dots(char32_t code);

bool is_letter(char32_t code);
inline bool is_digit(char32_t code) {
  return code >= '0' && code <= '9';
}

/// In lower case, for Latin, Greek and Cyrillic letters.
std::string fold_case(std::string_view name);
bool same_but_for_case(std::string_view a, std::string_view b);

/// A name as it can be typed on any keyboard: "sigma1" for σ₁.
std::string keyboard_form(std::string_view name);

}  // namespace lyap
