#include "output/table.h"

#include <fmt/core.h>
#include <google/protobuf/util/json_util.h>

#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <set>
#include <stdexcept>

#include "output/text.h"

namespace lyap::cli {
namespace {

void append_number(std::string& text, double value) {
  if (std::isnan(value)) {
    text += "nan";
    return;
  }
  // Counts would otherwise come out as 1e+05, which pandas and NumPy read as no integer.
  const bool is_whole = value == std::floor(value) && std::abs(value) < 1e15;
  std::array<char, 32> digits;
  const auto written = is_whole ? std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed)
                                : std::to_chars(digits.begin(), digits.end(), value);
  text.append(digits.data(), written.ptr);
}

void append_csv_text(std::string& text, const std::string& raw) {
  std::string value = printable(raw);
  if (value.find_first_of("=+-@") == 0) value.insert(0, "'");
  if (value.find_first_of(",\"") == std::string::npos) {
    text += value;
    return;
  }
  text += '"';
  for (const char letter : value) text.append(letter == '"' ? 2 : 1, letter);
  text += '"';
}

void append_json(std::string& text, const Cell& cell) {
  if (const auto* words = std::get_if<std::string>(&cell)) {
    text += '"';
    for (const char letter : printable(*words)) {
      if (letter == '"' || letter == '\\') text += '\\';
      text += letter;
    }
    text += '"';
  } else if (const auto* truth = std::get_if<bool>(&cell)) {
    text += *truth ? "true" : "false";
  } else if (const double value = std::get<double>(cell); std::isfinite(value)) {
    append_number(text, value);
  } else {
    text += std::isnan(value) ? "null" : value > 0 ? "\"Infinity\"" : "\"-Infinity\"";
  }
}

std::string readable(const Cell& cell) {
  if (const auto* words = std::get_if<std::string>(&cell)) return *words;
  if (const auto* truth = std::get_if<bool>(&cell)) return *truth ? "yes" : "no";
  const double value = std::get<double>(cell);
  if (std::isnan(value)) return "-";
  return value == std::floor(value) && std::abs(value) < 1e12 ? fmt::format("{:.0f}", value)
                                                              : fmt::format("{:.6g}", value);
}

}  // namespace

void add_numbered(std::vector<std::string>& columns, std::string_view prefix, std::size_t count,
                  std::size_t first) {
  for (std::size_t i = 0; i < count; ++i) columns.push_back(fmt::format("{}_{}", prefix, first + i));
}

void rename_clashes(std::vector<std::string>& columns, std::size_t first, std::size_t count) {
  std::multiset<std::string> names(columns.begin(), columns.end());
  for (std::string& name : std::span(columns).subspan(first, count)) {
    names.erase(names.find(name));
    while (names.contains(name)) name += '_';
    names.insert(name);
  }
}

void add_numbers(Row& row, std::span<const double> values, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    row.emplace_back(i < values.size() ? values[i] : std::numeric_limits<double>::quiet_NaN());
  }
}

void append_csv(std::string& text, const Row& row) {
  for (const Cell& cell : row) {
    if (&cell != &row.front()) text += ',';
    if (const auto* words = std::get_if<std::string>(&cell)) {
      append_csv_text(text, *words);
    } else if (const auto* truth = std::get_if<bool>(&cell)) {
      text += *truth ? '1' : '0';
    } else {
      append_number(text, std::get<double>(cell));
    }
  }
  text += '\n';
}

std::string to_csv(const Table& table) {
  std::string text;
  append_csv(text, {table.columns.begin(), table.columns.end()});
  for (const Row& row : table.rows) append_csv(text, row);
  return text;
}

std::string to_json(const Table& table) {
  std::string text = "[";
  for (const Row& row : table.rows) {
    text += &row == &table.rows.front() ? "\n {" : ",\n {";
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (i > 0) text += ", ";
      append_json(text, table.columns[i]);
      text += ": ";
      append_json(text, row[i]);
    }
    text += '}';
  }
  return text + "\n]";
}

std::string to_text(const Table& table) {
  TextRows rows{table.columns};
  std::string alignment(table.columns.size(), 'l');
  for (const Row& row : table.rows) {
    rows.emplace_back();
    for (std::size_t i = 0; i < row.size(); ++i) {
      rows.back().push_back(readable(row[i]));
      if (std::holds_alternative<double>(row[i])) alignment[i] = 'r';
    }
  }
  return aligned(rows, alignment, 0);
}

std::string to_json(const google::protobuf::Message& message, bool is_indented) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = is_indented;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string text;
  if (const auto status = google::protobuf::util::MessageToJsonString(message, &text, options);
      !status.ok()) {
    throw std::runtime_error("cannot write the result as JSON: " + status.ToString());
  }
  if (text.ends_with('\n')) text.pop_back();
  return text;
}

}  // namespace lyap::cli
