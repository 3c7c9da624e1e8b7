#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace lyap {

/// Decodes UTF-8, UTF-16, UTF-32 or Windows-1252, and ends every line with '\n'. Throws InputError for
/// a file that is not text.
std::string decode_text(std::string_view bytes);

struct Character {
  char32_t code = 0;
  /// In bytes; 0 at the end of the text or where it is not valid UTF-8.
  std::size_t length = 0;
};

Character character_at(std::string_view text, std::size_t offset);
void append_utf8(std::string& text, char32_t code);

/// At most `length` characters of `text`, on one line and valid as UTF-8, for a message.
std::string shortened(std::string_view text, std::size_t length = 60);

}  // namespace lyap
