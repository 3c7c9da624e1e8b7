#include "model/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <utility>

#include "lyap/core/error.h"

namespace lyap {
namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;

/// Converts to UTF-8, with U+FFFD for each unit that cannot be read.
class Decoder {
 public:
  Decoder(const char* encoding, std::size_t unit) : handle_(iconv_open("UTF-8", encoding)), unit_(unit) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      throw InputError(std::string("this system cannot decode ") + encoding + "; save the model as UTF-8");
    }
  }
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() { iconv_close(handle_); }

  void append(std::string_view bytes, std::string& text) const {
    char* input = const_cast<char*>(bytes.data());
    std::size_t input_left = bytes.size();
    while (input_left >= unit_) {
      std::array<char, 256> buffer;
      char* output = buffer.data();
      std::size_t output_left = buffer.size();
      const bool stopped = iconv(handle_, &input, &input_left, &output, &output_left) == SIZE_MAX;
      const bool unreadable = stopped && errno != E2BIG;
      text.append(buffer.data(), output);
      if (unreadable) {
        append_utf8(text, kReplacement);
        const std::size_t skipped = std::min(unit_, input_left);
        input += skipped;
        input_left -= skipped;
      }
    }
  }

 private:
  iconv_t handle_;
  std::size_t unit_;
};

struct WideEncoding {
  const char* name;
  std::string_view mark;
  /// The byte of a unit that holds an ASCII character.
  std::size_t low_byte;
};

constexpr std::array kWideEncodings{
    WideEncoding{"UTF-32LE", "\xFF\xFE\0\0"sv, 0}, WideEncoding{"UTF-32BE", "\0\0\xFE\xFF"sv, 3},
    WideEncoding{"UTF-16LE", "\xFF\xFE"sv, 0}, WideEncoding{"UTF-16BE", "\xFE\xFF"sv, 1}};

/// Without a byte-order mark, the zero bytes beside ASCII characters give the encoding away.
bool looks_like(std::string_view bytes, const WideEncoding& encoding) {
  const std::size_t unit = encoding.mark.size();
  const std::size_t units = std::min<std::size_t>(bytes.size() / unit, 4096);
  std::size_t ascii = 0;
  for (std::size_t i = 0; i < units; ++i) {
    const std::string_view sample = bytes.substr(i * unit, unit);
    if (sample[encoding.low_byte] != 0 && std::cmp_equal(std::ranges::count(sample, '\0'), unit - 1)) ++ascii;
  }
  return 3 * ascii > units;
}

const WideEncoding* wide_encoding_of(std::string_view bytes) {
  for (const WideEncoding& encoding : kWideEncodings) {
    if (bytes.starts_with(encoding.mark)) return &encoding;
  }
  for (const WideEncoding& encoding : kWideEncodings) {
    if (looks_like(bytes, encoding)) return &encoding;
  }
  return nullptr;
}

std::size_t valid_prefix(std::string_view bytes) {
  std::size_t offset = 0;
  while (const std::size_t length = character_at(bytes, offset).length) offset += length;
  return offset;
}

std::string to_utf8(std::string_view bytes) {
  std::string text;
  if (const WideEncoding* wide = wide_encoding_of(bytes)) {
    Decoder(wide->name, wide->mark.size()).append(bytes, text);
    return text;
  }
  if (valid_prefix(bytes) == bytes.size()) return std::string(bytes);
  // Line by line, since a file that several editors have touched may mix the two.
  const Decoder legacy("WINDOWS-1252", 1);
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  while (!bytes.empty()) {
    const std::string_view line =
        bytes.substr(0, std::min(bytes.find_first_of("\r\n#"), bytes.size() - 1) + 1);
    if (valid_prefix(line) == line.size()) {
      text += line;
    } else {
      legacy.append(line, text);
    }
    bytes.remove_prefix(line.size());
  }
  return text;
}

/// Text copied from a terminal keeps its ESC [ … m.
std::size_t colour_code_length(std::string_view text) {
  if (!text.starts_with("\x1B[")) return 0;
  const std::size_t end = text.find_first_not_of("0123456789;", 2);
  return end != std::string_view::npos && (text[end] == 'm' || text[end] == 'K') ? end + 1 : 0;
}

void refuse_documents(std::string_view bytes) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kSignatures{{
      {"%PDF-", "a PDF file"},
      {"{\\rtf", "a rich-text (RTF) file"},
      {"PK\x03\x04", "a zip archive or an office document"},
      {"\x1F\x8B", "a gzip archive"},
      {"\xD0\xCF\x11\xE0", "an office document"},
  }};
  for (const auto& [signature, kind] : kSignatures) {
    if (bytes.starts_with(signature)) {
      throw InputError("the model is " + std::string(kind) + "; save its equations as plain text");
    }
  }
}

}  // namespace

std::string decode_text(std::string_view bytes) {
  refuse_documents(bytes);
  const std::string decoded = to_utf8(bytes);
  // Padding, and the end-of-file mark of DOS.
  const std::string_view body(decoded.data(), decoded.find_last_not_of("\0\x1A"sv) + 1);
  std::string text;
  text.reserve(body.size());
  bool after_return = false;
  for (std::size_t offset = 0; offset < body.size();) {
    if (const std::size_t colour = colour_code_length(body.substr(offset))) {
      offset += colour;
      continue;
    }
    const auto [code, length] = character_at(body, offset);
    if (code == 0) throw InputError("the model holds zero bytes, so it is not a text file");
    if (code == '\r' || code == '\n') {
      if (!after_return) text += '\n';
    } else if (code == 0x85 || code == 0x2028 || code == 0x2029) {
      text += '\n';
    } else if (code != 0xFEFF) {
      text += body.substr(offset, length);
    }
    offset += length;
    // CR LF, and the CR CR LF of a file converted twice, end one line.
    after_return =
        code == '\r' && (body.substr(offset).starts_with("\n") || body.substr(offset).starts_with("\r\n"));
  }
  return text;
}

Character character_at(std::string_view text, std::size_t offset) {
  if (offset >= text.size()) return {};
  const auto lead = static_cast<unsigned char>(text[offset]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || offset + length > text.size()) return {};
  char32_t code = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const auto byte = static_cast<unsigned char>(text[offset + i]);
    if ((byte & 0xC0U) != 0x80) return {};
    code = (code << 6U) | (byte & 0x3FU);
  }
  const bool overlong = code < (length == 4 ? 0x10000U : length == 3 ? 0x800U : 0x80U);
  if (overlong || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return {};
  return {code, length};
}

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned trailing = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  for (unsigned i = trailing; i-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
}

std::string shortened(std::string_view text, std::size_t length) {
  std::string result;
  std::size_t offset = 0;
  for (; offset < text.size() && length > 0; --length) {
    const Character character = character_at(text, offset);
    const bool is_control = character.code < 0x20 || (character.code >= 0x7F && character.code < 0xA0);
    append_utf8(result, character.length == 0 ? kReplacement : is_control ? U' ' : character.code);
    offset += std::max<std::size_t>(character.length, 1);
  }
  return offset < text.size() ? result + "…" : result;
}

}  // namespace lyap
