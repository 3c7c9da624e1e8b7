#pragma once

#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "archive.h"
#include "lyap/core/result.h"
#include "lyap/core/settings.h"

namespace lyap {

/// The orbit and its orthonormal frame at one time.
struct FramePoint {
  double time = 0;
  std::span<const double> state;
  /// dimension × columns, column by column.
  std::span<const double> frame;
};

/// A few steps of the orbit, over which the tangent map M gave M Q_before = Q R.
struct Segment {
  FramePoint end;
  /// ln R_ii, which may be −∞.
  std::span<const double> log_diagonal;
  /// R: columns × columns, column by column, upper triangular with a diagonal that is not negative.
  std::span<const double> triangle;
};

/// Something computed from the chain of QR factorisations after the transient, whatever the method.
class Analysis {
 public:
  virtual ~Analysis() = default;

  virtual void begin(const FramePoint& start) = 0;
  /// A time past the last one recorded at which a segment must end. A whole number for a map.
  [[nodiscard]] virtual double next_stop() const { return std::numeric_limits<double>::infinity(); }
  virtual void record(const Segment& segment) = 0;
  /// Adds its findings to a result that already holds the exponents and their errors.
  virtual void conclude(Result& result) const = 0;

  /// Loading replaces `begin`.
  virtual void save(OutputArchive& archive) const = 0;
  virtual void load(InputArchive& archive) = 0;
};

struct AnalysisShape {
  bool is_map = false;
  std::size_t dimension = 0;
  std::size_t columns = 0;
  std::size_t reported = 0;
  /// A Hamiltonian's coordinates and momenta, by index.
  std::vector<std::pair<std::size_t, std::size_t>> canonical_pairs;
};

/// How many tangent vectors must be carried to report `reported` exponents with these analyses.
std::size_t columns_needed(const Settings& settings, std::size_t dimension, std::size_t reported);

/// A bound on the bytes that the analyses hold, their results included.
double analysis_bytes(const Settings& settings, const AnalysisShape& shape);

/// Those that the settings ask for; often none.
std::vector<std::unique_ptr<Analysis>> make_analyses(const Settings& settings, const AnalysisShape& shape);

}  // namespace lyap
