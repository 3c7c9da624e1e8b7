#include "method/rows.h"

#include <algorithm>

namespace lyap {

Row call(Op op, const Row& a, const Row& b) {
  Row result;
  for (std::size_t p = 0; p < a.packets.size(); ++p)
    result.packets.push_back(call(op, a.packets[p], b.packets[p]));
  return result;
}

Row select(const Row& condition, const Row& a, const Row& b) {
  Row result;
  for (std::size_t p = 0; p < a.packets.size(); ++p) {
    result.packets.push_back(select(condition.packets[p], a.packets[p], b.packets[p]));
  }
  return result;
}

Row select(Expr condition, const Row& a, const Row& b) {
  return select(Row{std::vector(a.packets.size(), condition)}, a, b);
}

Row combination(std::span<const Expr> factors, std::span<const Row> rows) {
  // Two halves, so that the chain of dependent additions is short.
  if (factors.size() > 3) {
    const std::size_t half = factors.size() / 2;
    const Row first = combination(factors.first(half), rows);
    return first + combination(factors.subspan(half), rows.subspan(half));
  }
  Row sum = factors[0] * rows[0];
  for (std::size_t i = 1; i < factors.size(); ++i) sum = sum + factors[i] * rows[i];
  return sum;
}

Row RowAlgebra::constant(const std::function<double(std::size_t)>& value_at) const {
  std::vector<double> values(layout_.is_packed ? layout_.width : layout_.positions);
  for (std::size_t position = 0; position < layout_.positions; ++position)
    values[position] = value_at(position);
  if (layout_.is_packed) return {{graph_->lane_constant(values)}};
  Row row;
  for (const double value : values) row.packets.push_back(graph_->constant(value));
  return row;
}

Row RowAlgebra::unit(std::size_t position) const {
  return constant([&](std::size_t other) { return other == position ? 1 : 0; });
}

std::vector<Row> RowAlgebra::identity(std::size_t size) const {
  std::vector<Row> rows;
  for (std::size_t i = 0; i < size; ++i) rows.push_back(unit(i + 1));
  return rows;
}

Row RowAlgebra::after(std::size_t position) const {
  return constant([&](std::size_t other) { return other > position && other <= layout_.columns ? 1 : 0; });
}

Expr RowAlgebra::entry(const Row& row, std::size_t position) const {
  return layout_.is_packed ? graph_->make(Op::lane, row.packets[0], {}, {}, position) : row.packets[position];
}

Row RowAlgebra::shuffle(const Row& first, const Row& second,
                        const std::function<std::size_t(std::size_t)>& source_at) const {
  Row row;
  std::uint32_t index = 0;
  for (std::size_t position = 0; position < layout_.positions; ++position) {
    const std::size_t source = source_at(position);
    index |= source << (4 * position);
    if (!layout_.is_packed)
      row.packets.push_back((source < kShuffleLanes ? first : second).packets[source % kShuffleLanes]);
  }
  if (!layout_.is_packed) return row;
  return {{graph_->make(Op::shuffle, first.packets[0], second.packets[0], {}, index)}};
}

std::vector<Expr> RowAlgebra::column(std::span<const Row> rows, std::size_t position) const {
  std::vector<Expr> entries;
  for (const Row& row : rows) entries.push_back(entry(row, position));
  return entries;
}

Expr RowAlgebra::total(const Row& row) const {
  Expr sum = graph_->constant(0);
  for (const Expr packet : row.packets) sum = sum + packet;
  return total(sum);
}

void Cells::set(std::size_t slot, double value) const {
  std::fill_n(memory + slot * layout.width + lane, layout.is_packed ? layout.width : 1, value);
}

}  // namespace lyap
