#include "model/characters.h"

#include <algorithm>
#include <array>

#include "model/encoding.h"

namespace lyap {
namespace {

char32_t translate(char32_t code, std::u32string_view from, std::u32string_view to) {
  const std::size_t place = from.find(code);
  return place == std::u32string_view::npos ? 0 : to[place];
}

bool within(char32_t code, char32_t first, char32_t last) {
  return code >= first && code <= last;
}

/// Unicode's Mathematical Alphanumeric Symbols repeat each alphabet in several typefaces.
char32_t without_typeface(char32_t code) {
  constexpr std::u32string_view kGreek = U"ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΘΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂εθκφρπ";
  if (within(code, 0x1D400, 0x1D6A3)) {
    const char32_t place = (code - 0x1D400) % 52;
    return place < 26 ? 'A' + place : 'a' + place - 26;
  }
  if (within(code, 0x1D6A8, 0x1D7C9)) return kGreek[(code - 0x1D6A8) % kGreek.size()];
  if (within(code, 0x1D7CE, 0x1D7FF)) return '0' + (code - 0x1D7CE) % 10;
  return code;
}

template <typename Change>
std::string transformed(std::string_view name, Change append) {
  std::string result;
  for (std::size_t offset = 0; offset < name.size();) {
    const Character character = character_at(name, offset);
    append(result, character.code);
    offset += std::max<std::size_t>(character.length, 1);
  }
  return result;
}

}  // namespace

char32_t plain_form(char32_t code) {
  if (code == '\t' || code == '\v' || code == '\f') return ' ';
  if (code < 0x80) return code;
  if (within(code, 0xFF01, 0xFF5E)) return code - 0xFF01 + '!';
  if (within(code, 0x2000, 0x200A) || code == 0xA0 || code == 0x202F || code == 0x205F || code == 0x3000) {
    return ' ';
  }
  if (within(code, 0x200B, 0x200F) || within(code, 0x202A, 0x202E) || code == 0x2060 || code == 0x2061 ||
      code == 0xAD) {
    return 0;
  }
  if (within(code, 0x2010, 0x2015)) return '-';
  if (const char32_t sign =
          translate(code, U"−×·⋅∙•∗\u2062÷⁄∕′’‘´ʹʼˆ∣∧∨“”≔⩽⩾", U"-*******///''''''^|&|\"\"=≤≥")) {
    return sign;
  }
  if (const char32_t letter =
          translate(code, U"\u00B5ϵϑϕϱϰ\u2126\u2206ℎℓⅆⅇ", U"\u03BCεθφρκ\u03A9\u0394hlde")) {
    return letter;
  }
  return without_typeface(code);
}

char from_superscript(char32_t code) {
  return code < 0x80 ? '\0' : static_cast<char>(translate(code, U"⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", U"0123456789+-n"));
}

char from_subscript(char32_t code) {
  if (code < 0x80) return 0;
  return static_cast<char>(translate(code, U"₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜₓ", U"0123456789+-aehijklmnoprstx"));
}

Dotted split_dots(char32_t code) {
  if (code < 0x80) return {code, 0};
  if (code == 0x307 || code == 0x2D9) return {0, 1};
  if (code == 0x308 || code == 0xA8) return {0, 2};
  if (code == 0x20DB) return {0, 3};
  constexpr std::u32string_view kDotted = U"ȧḃċḋėḟġḣṁṅȯṗṙṡṫẇẋẏżȦḂĊḊĖḞĠḢİṀṄȮṖṘṠṪẆẊẎŻ";
  if (const char32_t letter = translate(code, kDotted, U"abcdefghmnoprstwxyzABCDEFGHIMNOPRSTWXYZ")) {
    return {letter, 1};
  }
  // Not ä, ö or ü, which are letters of their own.
  if (const char32_t letter = translate(code, U"ḧẅẍÿẌŸ", U"hwxyXY")) return {letter, 2};
  return {code, 0};
}

bool is_letter(char32_t code) {
  if (code < 0x80) return within(code, 'a', 'z') || within(code, 'A', 'Z') || code == '_';
  const bool is_european = within(code, 0xC0, 0x2AF) || within(code, 0x300, 0x1FFF);
  const bool is_east_asian = within(code, 0x3040, 0xD7FF);
  return is_european || is_east_asian || within(code, 0x2100, 0x214F);
}

std::string fold_case(std::string_view name) {
  return transformed(name, [](std::string& result, char32_t code) {
    const bool is_capital = within(code, 'A', 'Z') || within(code, 0xC0, 0xDE) ||
                            within(code, 0x391, 0x3A9) || within(code, 0x410, 0x42F);
    append_utf8(result, is_capital ? code + 0x20 : code);
  });
}

bool same_but_for_case(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  // Most names differ in their first letter.
  const bool is_ascii = !a.empty() && static_cast<unsigned char>(a.front()) < 0x80;
  return !(is_ascii && (a.front() | ' ') != (b.front() | ' ')) && fold_case(a) == fold_case(b);
}

std::string keyboard_form(std::string_view name) {
  static constexpr std::array<std::string_view, 25> kGreek{
      "alpha", "beta",   "gamma",   "delta", "epsilon", "zeta",    "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",      "omicron", "pi",   "rho",   "sigma",
      "sigma", "tau",    "upsilon", "phi",   "chi",     "psi",     "omega"};
  return transformed(name, [](std::string& result, char32_t original) {
    const char32_t code = plain_form(original);
    if (within(code, U'α', U'ω')) {
      result += kGreek.at(code - U'α');
    } else if (within(code, U'Α', U'Ω')) {
      result += static_cast<char>(kGreek.at(code - U'Α').front() - 'a' + 'A');
      result += kGreek.at(code - U'Α').substr(1);
    } else if (const char lowered = from_subscript(code)) {
      result += lowered;
    } else {
      append_utf8(result, code);
    }
  });
}

}  // namespace lyap
