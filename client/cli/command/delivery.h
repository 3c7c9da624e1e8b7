#pragma once

#include <memory>
#include <vector>

#include "command/session.h"
#include "input/arguments.h"
#include "output/sweep_writer.h"
#include "picture/gnuplot.h"

namespace lyap::cli {

/// Takes a result to standard output, to a saved file and to a picture, as the flags ask.
class Delivery {
 public:
  /// Throws client::InputError for what could not be delivered, so make it before the job.
  explicit Delivery(OutputArguments output);

  /// Adds the analysis that --show needs, and checks --show and --axes against the model.
  void prepare(v1::JobSpec& spec, const Session& session) const;

  void deliver(const v1::Result& result);
  /// One writer for every destination.
  [[nodiscard]] std::unique_ptr<SweepWriter> sweep_writer() const;

  /// For output that is not one Result. Each function is called only if its form is wanted.
  struct Forms {
    std::function<std::string()> text;
    std::function<std::string()> json;
    std::function<std::string()> csv;
    std::function<Figure()> figure;
  };
  void deliver(const Forms& forms);

 private:
  struct Saved {
    Destination file;
    bool is_json = false;
  };

  OutputArguments output_;
  std::vector<Saved> saved_;
  std::vector<PictureFile> pictures_;
};

/// Puts on standard error the warnings that a table would have shown.
void tell_warnings(const v1::Result& result, const std::string& prefix = {});

}  // namespace lyap::cli
