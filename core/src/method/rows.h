#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "graph/graph.h"

namespace lyap {

/// What the SIMD lanes of a kernel hold. A method's variables are rows: at position 0 a component of the
/// state, and at positions 1 to `columns` the same component of each tangent vector.
struct Layout {
  /// Packed, the lanes are the positions of one orbit's rows. Unpacked, each lane is an orbit of its own
  /// and each position has its own slot.
  bool is_packed = true;
  std::size_t columns = 0;
  /// At least `columns` + 1. A method may use those beyond for its own ends.
  std::size_t positions = 0;
  std::size_t width = 0;

  [[nodiscard]] std::size_t packets() const { return is_packed ? 1 : positions; }
};

/// One expression when packed, else one for each position.
struct Row {
  std::vector<Expr> packets;
};

template <class Function>
Row each(const Row& a, const Function& function) {
  Row result;
  for (const Expr packet : a.packets) result.packets.push_back(function(packet));
  return result;
}

inline Row call(Op op, const Row& a) {
  return each(a, [&](Expr packet) { return call(op, packet); });
}
Row call(Op op, const Row& a, const Row& b);
Row select(const Row& condition, const Row& a, const Row& b);
Row select(Expr condition, const Row& a, const Row& b);

// clang-format off
inline Row operator+(const Row& a, const Row& b) { return call(Op::add, a, b); }
inline Row operator-(const Row& a, const Row& b) { return call(Op::sub, a, b); }
inline Row operator*(const Row& a, const Row& b) { return call(Op::mul, a, b); }
inline Row operator*(Expr a, const Row& b) { return each(b, [&](Expr packet) { return a * packet; }); }
inline Row operator*(double a, const Row& b) { return each(b, [&](Expr packet) { return a * packet; }); }
// clang-format on

/// Σ factors[i] × rows[i].
Row combination(std::span<const Expr> factors, std::span<const Row> rows);

/// The operations on rows that depend on the layout.
class RowAlgebra {
 public:
  RowAlgebra(Graph& graph, const Layout& layout) : graph_(&graph), layout_(layout) {}

  [[nodiscard]] Graph& graph() const { return *graph_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }

  /// Zero in lanes beyond the last position.
  [[nodiscard]] Row constant(const std::function<double(std::size_t)>& value_at) const;
  [[nodiscard]] Row unit(std::size_t position) const;
  /// With its ones at positions 1 to `size`.
  [[nodiscard]] std::vector<Row> identity(std::size_t size) const;
  /// 1 at the position of each column after this one.
  [[nodiscard]] Row after(std::size_t position) const;
  /// The same value in every lane.
  [[nodiscard]] Row spread(Expr value) const { return {std::vector(layout_.packets(), value)}; }
  [[nodiscard]] Row spread(double value) const { return spread(graph_->constant(value)); }

  [[nodiscard]] Expr entry(const Row& row, std::size_t position) const;
  /// At each position the entry that `source_at` names: position p of `first` as p, and of `second` as
  /// `kShuffleLanes` + p. Only for rows of up to `kShuffleLanes` positions.
  [[nodiscard]] Row shuffle(const Row& first, const Row& second,
                            const std::function<std::size_t(std::size_t)>& source_at) const;
  /// The entry of each row at one position.
  [[nodiscard]] std::vector<Expr> column(std::span<const Row> rows, std::size_t position) const;
  /// The sum over the lanes of one orbit.
  [[nodiscard]] Expr total(Expr value) const {
    return layout_.is_packed ? call(Op::sum_lanes, value) : value;
  }
  [[nodiscard]] Expr total(const Row& row) const;

 private:
  Graph* graph_;
  Layout layout_;
};

/// One orbit's numbers in a kernel's memory.
struct Cells {
  double* memory = nullptr;
  Layout layout;
  /// 0 when packed.
  std::size_t lane = 0;
  std::size_t first_scalar = 0;

  [[nodiscard]] double& at(std::size_t row, std::size_t position) const {
    return layout.is_packed ? memory[row * layout.width + position]
                            : memory[(row * layout.positions + position) * layout.width + lane];
  }
  [[nodiscard]] double get(std::size_t slot) const { return memory[slot * layout.width + lane]; }
  void set(std::size_t slot, double value) const;
};

}  // namespace lyap
