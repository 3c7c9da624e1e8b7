#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

namespace lyap {

/// A stretch of the model's text, in bytes.
struct Span {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// The model's text, and everything that is said about a place in it.
class Source {
 public:
  explicit Source(std::string text);

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] int line(Span span) const;
  /// The user's own spelling, cut short when it is long.
  [[nodiscard]] std::string quote(Span span) const;

  /// Throws an InputError that shows the line, with a caret under the place.
  [[noreturn]] void fail(Span span, const std::string& message) const;
  /// The same as a LimitError.
  [[noreturn]] void fail_limit(Span span, const std::string& message) const;
  /// For a part of XPPAUT's language that has no Lyapunov spectrum here.
  [[noreturn]] void fail_unsupported(Span span, std::string_view features) const;

  /// Notes a reading that the author may not have meant. Only the first few are kept.
  void remark(Span span, const std::string& message);
  [[nodiscard]] const std::vector<std::string>& remarks() const { return remarks_; }

  /// A copy of `name` that lives as long as the source.
  std::string_view keep(std::string name) { return *names_.insert(std::move(name)).first; }

 private:
  [[nodiscard]] int column(Span span) const;
  [[nodiscard]] std::string report(Span span, const std::string& message) const;

  std::string text_;
  std::vector<std::uint32_t> line_starts_{0};
  std::vector<std::string> remarks_;
  std::unordered_set<std::string> remarked_;
  std::unordered_set<std::string> names_;
};

/// A name in quotation marks, cut short when it is long.
std::string in_quotes(std::string_view name);

}  // namespace lyap
