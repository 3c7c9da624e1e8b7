#include "command/delivery.h"

#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <ranges>

#include "output/report.h"
#include "output/views.h"
#include "picture/run_pictures.h"
#include "picture/sweep_pictures.h"

namespace lyap::cli {
namespace {

using client::InputError;

/// Does every step even if one fails, so that a full disk in one place loses nothing in another.
void do_all(const std::vector<std::function<void()>>& steps) {
  std::exception_ptr first_failure;
  for (const auto& step : steps) {
    try {
      step();
    } catch (const OutputError&) {
      if (!first_failure) first_failure = std::current_exception();
    }
  }
  if (first_failure) std::rethrow_exception(first_failure);
}

class AllWriters : public SweepWriter {
 public:
  AllWriters(std::vector<std::unique_ptr<SweepWriter>> writers, bool has_table)
      : writers_(std::move(writers)), has_table_(has_table) {}

  void begin(const v1::SweepLayout& layout) override {
    // Pictures are last, and may still refuse, which should come before any output.
    for (const auto& writer : std::views::reverse(writers_)) writer->begin(layout);
  }

  void add(const v1::RowBatch& batch) override {
    for (const auto& writer : writers_) writer->add(batch);
  }

  void end(const v1::Result* result) override {
    std::vector<std::function<void()>> steps;
    for (const auto& writer : writers_) steps.emplace_back([&writer, result] { writer->end(result); });
    if (result != nullptr) {
      if (!has_table_) tell_warnings(*result);
      for (const v1::FailedChunk& chunk : result->failed_chunks()) {
        tell(fmt::format("{} points from row {} were not computed: {}", chunk.point_count(),
                         chunk.first_index() + 1, chunk.message()));
      }
    }
    do_all(steps);
  }

 private:
  std::vector<std::unique_ptr<SweepWriter>> writers_;
  bool has_table_;
};

}  // namespace

Delivery::Delivery(OutputArguments output) : output_(std::move(output)) {
  for (const std::string& path : output_.plots) pictures_.emplace_back(path, output_.title);
  for (const std::string& path : output_.saves) {
    const std::string extension = extension_of(path);
    if (extension != ".json" && extension != ".csv") {
      throw InputError(fmt::format("--save: '{}' must end in .json or .csv", path));
    }
    saved_.push_back({Destination(path), extension == ".json"});
  }
}

void Delivery::prepare(v1::JobSpec& spec, const Session& session) const {
  if (spec.grid().axes().empty()) {
    if (!output_.axes.empty() && output_.show.empty()) spec.mutable_settings()->set_orbit(true);
    if (!output_.show.empty()) ask_for(choose_view(output_.show, spec.settings()), *spec.mutable_settings());
    if (!output_.axes.empty()) orbit_axes(output_.axes, session.validate(spec).model());
  } else if (!output_.show.empty()) {
    const SweepView view = SweepView::named(output_.show);
    if (view.needs_indicators()) spec.mutable_settings()->set_indicators(true);
    const v1::Settings& settings = spec.settings();
    view.require(
        static_cast<int>(settings.has_count() ? settings.count() : session.validate(spec).dimension()), true);
  }
}

void Delivery::deliver(const v1::Result& result) {
  const auto json = [&result] { return to_json(result) + '\n'; };
  if (result.status() != v1::ORBIT_STATUS_OK) {
    if (output_.json) print(json());
    for (Saved& saved : saved_) {
      if (saved.is_json) saved.file.write(json());
    }
    return;
  }
  const bool is_of_orbit = output_.show.empty() && !output_.axes.empty();
  const View view = is_of_orbit ? View::orbit : choose_view(output_.show, result.spec().settings());
  require(view, result);
  // With nowhere else to go, what --show names is printed in place of the report.
  const bool prints_view =
      !output_.show.empty() && pictures_.empty() && std::ranges::all_of(saved_, &Saved::is_json);
  if (output_.json || output_.csv || prints_view) tell_warnings(result);
  deliver({.text = [&] { return prints_view ? to_text(table_of(view, result)) : run_report(result); },
           .json = json,
           .csv = [&] { return to_csv(table_of(view, result)); },
           .figure = [&] { return run_figure(view, result, output_.axes); }});
}

void Delivery::deliver(const Forms& forms) {
  std::vector<std::function<void()>> steps;
  for (Saved& saved : saved_) {
    steps.emplace_back([&] { saved.file.write(saved.is_json ? forms.json() : forms.csv()); });
  }
  steps.emplace_back([&] { print(output_.json ? forms.json() : output_.csv ? forms.csv() : forms.text()); });
  for (PictureFile& picture : pictures_) steps.emplace_back([&] { picture.draw(forms.figure()); });
  do_all(steps);
}

std::unique_ptr<SweepWriter> Delivery::sweep_writer() const {
  const SweepView view = SweepView::named(output_.show);
  std::vector<std::unique_ptr<SweepWriter>> writers;
  writers.push_back(output_.json  ? json_sweep_writer({})
                    : output_.csv ? csv_sweep_writer({})
                                  : text_sweep_writer(saved_.empty() && pictures_.empty()));
  for (const Saved& saved : saved_) {
    writers.push_back(saved.is_json ? json_sweep_writer(saved.file) : csv_sweep_writer(saved.file));
  }
  for (const PictureFile& picture : pictures_) writers.push_back(picture_sweep_writer(picture, view));
  return std::make_unique<AllWriters>(std::move(writers), !output_.json && !output_.csv);
}

void tell_warnings(const v1::Result& result, const std::string& prefix) {
  for (const v1::Warning& warning : result.warnings()) tell(prefix + warning_text(warning));
}

}  // namespace lyap::cli
