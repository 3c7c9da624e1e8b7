#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace google::protobuf {
class Message;
}

namespace lyap::cli {

using Cell = std::variant<double, bool, std::string>;
using Row = std::vector<Cell>;

struct Table {
  std::vector<std::string> columns;
  std::vector<Row> rows;
};

/// Adds PREFIX_first, PREFIX_first+1 and so on.
void add_numbered(std::vector<std::string>& columns, std::string_view prefix, std::size_t count,
                  std::size_t first = 1);
/// Appends _ to each of the `count` names from `first` on that another column has too. They are the model's
/// names, which give way so that a fixed name always means the same.
void rename_clashes(std::vector<std::string>& columns, std::size_t first, std::size_t count);
/// Adds exactly `count` cells: NaN where `values` has run out.
void add_numbers(Row& row, std::span<const double> values, std::size_t count);

/// Numbers take the fewest digits that round-trip, and truth is 1 or 0. Text that a spreadsheet would take
/// for a formula gets an apostrophe before it.
void append_csv(std::string& text, const Row& row);
std::string to_csv(const Table& table);
/// An array with an object for each row.
std::string to_json(const Table& table);
/// For reading: aligned, with six digits.
std::string to_text(const Table& table);

/// Protobuf's JSON mapping, with the proto's field names and with empty lists written out. It does not end
/// with a newline.
std::string to_json(const google::protobuf::Message& message, bool is_indented = true);

}  // namespace lyap::cli
