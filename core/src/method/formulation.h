#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "lyap/core/result.h"
#include "lyap/core/settings.h"
#include "method/growth.h"
#include "method/rows.h"
#include "system/system.h"

namespace lyap {

/// A method's variables, as expressions. The first rows hold the state at position 0.
struct Variables {
  std::vector<Row> rows;
  std::vector<Expr> scalars;
};

struct Rates {
  /// Of the first rows. The other variables change only between steps.
  std::vector<Row> rows;
  std::optional<Expr> volume_rate;
};

/// One of the paper's methods: which equations are integrated, what happens between steps, and how its
/// variables stand for an orthonormal frame and its growth. Half of it writes expressions for kernels, and
/// half works on the numbers in their memory.
class Formulation {
 public:
  struct Shape {
    std::size_t rows = 0;
    std::size_t scalars = 0;
    /// For rows that hold more than the state and a number for each column.
    std::size_t least_positions = 0;
    /// Steps between renormalisations; 0 for a method that has none.
    std::size_t round = 0;
    /// Errors are relative to the entries, where these exceed 1, rather than absolute.
    bool has_relative_errors = false;
    /// The first n scalars are the units in which the frame is orthonormal, and the rates are those of
    /// D⁻¹JD with D = diag(units).
    bool has_units = false;
  };

  virtual ~Formulation() = default;

  [[nodiscard]] virtual Shape shape() const = 0;
  /// `for_series` when a Taylor series will be made of them.
  [[nodiscard]] virtual Rates rates(const System& system, const RowAlgebra& algebra,
                                    const Variables& variables, bool for_series) const = 0;
  virtual void before_step(const RowAlgebra& /*algebra*/, Variables& /*variables*/) const {}
  /// This and `renormalise` return a value that is positive when `tend` must be called.
  virtual Expr after_step(const RowAlgebra& algebra, const Variables& before, Variables& after, Expr taken,
                          Expr proposal) const = 0;
  virtual Expr renormalise(const RowAlgebra& algebra, Variables& /*variables*/) const {
    return algebra.graph().constant(0);
  }

  /// Sets all but the state, with no growth so far. `frame` is orthonormal, column by column.
  virtual void place(const Cells& cells, std::span<const double> frame) const = 0;
  /// Reads the frame, and moves the growth so far into `growth`. This and `tend` return false when the
  /// numbers are no longer finite.
  virtual bool collect(const Cells& cells, std::span<double> frame, Growth& growth, Effort& effort) const = 0;
  virtual bool tend(const Cells& /*cells*/, Growth& /*growth*/, Effort& /*effort*/) const { return true; }
};

struct FrameShape {
  std::size_t dimension = 0;
  std::size_t columns = 0;
  /// The whole triangular factor is wanted, and will be collected every few steps.
  bool with_triangle = false;
};

std::unique_ptr<Formulation> standard_method(const FrameShape& frame, bool is_map);
std::unique_ptr<Formulation> differential_method(const FrameShape& frame, std::optional<double> beta);
std::unique_ptr<Formulation> angle_method(const FrameShape& frame, AngleForm form);

}  // namespace lyap
