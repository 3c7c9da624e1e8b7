#include "model/source.h"

#include <algorithm>
#include <utility>

#include "lyap/core/error.h"
#include "model/encoding.h"

namespace lyap {
namespace {

constexpr std::size_t kMostRemarks = 8;
constexpr int kCharactersBeforeCaret = 60;
constexpr std::size_t kExcerptLength = 100;

bool starts_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80;
}

}  // namespace

Source::Source(std::string text) : text_(std::move(text)) {
  for (std::uint32_t offset = 0; offset < text_.size(); ++offset) {
    if (text_[offset] == '\n') line_starts_.push_back(offset + 1);
  }
}

int Source::line(Span span) const {
  return static_cast<int>(std::ranges::upper_bound(line_starts_, span.begin) - line_starts_.begin());
}

int Source::column(Span span) const {
  const auto start = text_.begin() + line_starts_[line(span) - 1];
  return 1 + static_cast<int>(std::count_if(start, text_.begin() + span.begin, starts_character));
}

std::string Source::quote(Span span) const {
  return shortened(std::string_view(text_).substr(span.begin, span.end - span.begin));
}

std::string Source::report(Span span, const std::string& message) const {
  const int before = std::min(column(span) - 1, kCharactersBeforeCaret);
  std::size_t start = span.begin;
  for (int left = before; left > 0;) left -= starts_character(text_[--start]) ? 1 : 0;
  const std::string_view rest = std::string_view(text_).substr(start);
  return "line " + std::to_string(line(span)) + ", column " + std::to_string(column(span)) + ": " + message +
         "\n    " + shortened(rest.substr(0, rest.find('\n')), kExcerptLength) + "\n    " +
         std::string(before, ' ') + "^";
}

void Source::fail(Span span, const std::string& message) const {
  throw InputError(report(span, message), line(span), column(span));
}

void Source::fail_limit(Span span, const std::string& message) const {
  throw LimitError(report(span, message), line(span), column(span));
}

void Source::fail_unsupported(Span span, std::string_view features) const {
  fail(span, std::string(features) + " are not supported (" + in_quotes(quote(span)) + ")");
}

void Source::remark(Span span, const std::string& message) {
  if (remarks_.size() == kMostRemarks || !remarked_.insert(message).second) return;
  remarks_.push_back("line " + std::to_string(line(span)) + ": " + message);
}

std::string in_quotes(std::string_view name) {
  return '"' + shortened(name) + '"';
}

}  // namespace lyap
