#pragma once

#include <memory>

#include "lyap/v1/service.pb.h"
#include "output/console.h"

namespace lyap::cli {

/// Takes a sweep's rows as they arrive.
class SweepWriter {
 public:
  virtual ~SweepWriter() = default;

  virtual void begin(const v1::SweepLayout& layout) = 0;
  virtual void add(const v1::RowBatch& batch) = 0;
  /// `result` is null if the sweep was cut short.
  virtual void end(const v1::Result* result) = 0;
};

std::unique_ptr<SweepWriter> csv_sweep_writer(Destination destination);
/// One object: `rows`, then the fields of the result.
std::unique_ptr<SweepWriter> json_sweep_writer(Destination destination);
/// To standard output: a table of the rows if they are wanted, then a summary.
std::unique_ptr<SweepWriter> text_sweep_writer(bool with_rows);

}  // namespace lyap::cli
