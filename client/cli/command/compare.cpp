#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "command/commands.h"
#include "command/delivery.h"
#include "command/session.h"
#include "input/files.h"
#include "output/names.h"
#include "output/report.h"
#include "output/views.h"
#include "picture/run_pictures.h"

namespace lyap::cli {
namespace {

using client::InputError;

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
/// Eigenvectors settle long before exponents do.
constexpr double kStepsForVectors = 5000;

struct Comparison {
  /// Of the methods that ran. The first is the standard method's.
  std::vector<v1::Result> results;
  /// For each: the largest angle between one of its eigenvectors and the standard method's.
  std::vector<double> angles;
  double vector_time = kMissing;
  bool has_failure = false;
};

/// The request with one method, and without the settings that belong to the others.
v1::SubmitJobRequest for_method(v1::SubmitJobRequest request, v1::Method method) {
  v1::Settings& settings = *request.mutable_spec()->mutable_settings();
  settings.set_method(method);
  if (method != v1::METHOD_STANDARD) settings.clear_interval();
  if (method != v1::METHOD_DIFFERENTIAL) settings.clear_beta();
  if (method != v1::METHOD_ANGLES) settings.clear_angle_form();
  return request;
}

/// Whatever the first run chose for itself, the others are told.
void adopt_choices(const v1::Settings& used, v1::Settings& settings) {
  settings.set_integrator(used.integrator());
  if (used.has_tolerance()) settings.set_tolerance(used.tolerance());
  if (used.has_step()) settings.set_step(used.step());
  if (used.has_transient()) settings.set_transient(used.transient());
  if (used.has_time()) {
    settings.set_time(used.time());
    settings.clear_precision();
  }
}

/// The methods besides the standard one that take this job. Throws if none does.
std::vector<v1::Method> other_methods(const Session& session, const v1::SubmitJobRequest& request) {
  std::vector<v1::Method> methods;
  std::string refusals;
  for (const v1::Method method : {v1::METHOD_DIFFERENTIAL, v1::METHOD_ANGLES}) {
    try {
      std::ignore = session.validate(for_method(request, method).spec());
      methods.push_back(method);
    } catch (const InputError& error) {
      refusals += fmt::format("\n  {}: {}", name_of(method), error.what());
    }
  }
  if (methods.empty()) throw InputError("there is nothing to compare the standard method with:" + refusals);
  if (!refusals.empty()) tell("one method is left out:" + refusals);
  return methods;
}

/// NaN if the orbit determines none of the vectors.
double largest_angle(const v1::Result& first, const v1::Result& second) {
  double largest = kMissing;
  for (int i = 0; i < std::min(first.eigenvectors_size(), second.eigenvectors_size()); ++i) {
    const v1::Eigenvector& a = first.eigenvectors(i);
    const v1::Eigenvector& b = second.eigenvectors(i);
    if (!a.determined() || !b.determined()) continue;
    // From the chord, since the cosine of a small angle is 1 to rounding. The sign of a vector is free.
    double difference = 0;
    double sum = 0;
    for (int k = 0; k < std::min(a.components_size(), b.components_size()); ++k) {
      difference = std::hypot(difference, a.components(k) - b.components(k));
      sum = std::hypot(sum, a.components(k) + b.components(k));
    }
    largest = std::fmax(largest, 2 * std::asin(std::min(difference, sum) / 2));
  }
  return largest;
}

/// The vectors get short runs of their own. In the timed runs they would add work, and after a transient each
/// method would have those of a different point.
void compare_vectors(Session& session, v1::SubmitJobRequest request, Comparison& comparison) {
  const v1::Result& standard = comparison.results.front();
  v1::Settings& settings = *request.mutable_spec()->mutable_settings();
  const double steps = static_cast<double>(standard.effort().steps()) / std::max(settings.trajectories(), 1U);
  const double time =
      std::min(settings.time(), (settings.time() + settings.transient()) * kStepsForVectors / steps);
  const double unit = std::pow(10, std::floor(std::log10(time)));
  comparison.vector_time = time < settings.time() ? std::floor(time / unit) * unit : time;
  settings.set_time(comparison.vector_time);
  settings.set_transient(0);
  settings.clear_trajectories();
  settings.set_eigenvectors(true);

  std::vector<std::string> ids;
  std::vector<v1::Result> results(comparison.results.size());
  try {
    for (const v1::Result& result : comparison.results)
      ids.push_back(session.submit(for_method(request, result.settings().method())));
  } catch (const InputError& error) {
    tell(fmt::format("the eigenvectors are not compared: {}", error.what()));
  }
  for (std::size_t i = 0; i < ids.size(); ++i)
    results[i] = session.wait_for(ids[i], {"eigenvectors", 0.99, 1}).result();
  for (const v1::Result& result : results)
    comparison.angles.push_back(largest_angle(results.front(), result));
}

/// One after another, so that they do not disturb each other's timing.
Comparison run_methods(Session& session, v1::SubmitJobRequest request, std::vector<v1::Method> methods) {
  methods.insert(methods.begin(), v1::METHOD_STANDARD);
  Comparison comparison;
  for (std::size_t i = 0; i < methods.size(); ++i) {
    const std::string name = name_of(methods[i]);
    const double share = 0.99 / static_cast<double>(methods.size());
    const v1::Job job =
        session.wait_for(session.submit(for_method(request, methods[i])), {name, share * i, share * (i + 1)});
    if (job.state() != v1::JOB_STATE_SUCCEEDED) {
      tell_failure(job, name + ": ");
      comparison.has_failure = true;
      if (i == 0) return comparison;
      continue;
    }
    if (i == 0) adopt_choices(job.result().settings(), *request.mutable_spec()->mutable_settings());
    comparison.results.push_back(job.result());
  }
  compare_vectors(session, request, comparison);
  return comparison;
}

double computing_seconds(const v1::Result& result) {
  return std::max(result.timing().cpu_seconds() - result.timing().compile_seconds(), 0.0);
}

double sum_of(const v1::Result& result) {
  return std::accumulate(result.exponents().begin(), result.exponents().end(), 0.0);
}

std::string as_text(const Comparison& comparison) {
  const v1::Result& standard = comparison.results.front();
  const SpectrumFormat format(span_of(standard.exponents()), span_of(standard.standard_errors()));
  TextRows rows;
  const auto add = [&](std::string name, const std::function<std::string(const v1::Result&)>& cell) {
    rows.push_back({std::move(name)});
    for (const v1::Result& result : comparison.results) rows.back().push_back(cell(result));
  };
  add("", [](auto& result) { return name_of(result.settings().method()); });
  for (int i = 0; i < standard.exponents_size(); ++i) {
    add(fmt::format("λ{}", i + 1), [&](auto& result) {
      return format(result.exponents(i)) + " ± " + format(result.standard_errors(i));
    });
  }
  add("sum", [&](auto& result) { return format(sum_of(result)); });
  add("regime", [](auto& result) { return name_of(result.regime()); });
  rows.emplace_back();
  add("equations", [](auto& result) { return std::to_string(result.effort().equations()); });
  add("steps", [](auto& result) { return std::to_string(result.effort().steps()); });
  add("evaluations", [](auto& result) { return std::to_string(result.effort().evaluations()); });
  add("CPU time", [](auto& result) { return duration_text(computing_seconds(result)); });
  add("  over standard", [&](auto& result) {
    return fmt::format("{:.2f}", computing_seconds(result) / computing_seconds(standard));
  });
  add("compile time", [](auto& result) { return duration_text(result.timing().compile_seconds()); });
  add("orthonormality loss", [](auto& result) {
    return result.effort().has_orthonormality_loss()
               ? fmt::format("{:.1e}", result.effort().orthonormality_loss())
               : "-";
  });
  add("chart changes", [](auto& result) {
    return result.settings().method() == v1::METHOD_ANGLES ? std::to_string(result.effort().chart_changes())
                                                           : "-";
  });
  rows.push_back({"eigenvector angle", "-"});
  for (std::size_t i = 1; i < comparison.angles.size(); ++i) {
    rows.back().push_back(std::isnan(comparison.angles[i]) ? "not determined"
                                                           : fmt::format("{:.1e} rad", comparison.angles[i]));
  }

  std::string text = wrapped(model_title(standard), 2) + '\n' + aligned(rows, "lr");
  for (const v1::Result& result : comparison.results) {
    const std::string name = name_of(result.settings().method());
    text += eigenvector_report(result, "Eigenvectors, " + name);
    for (const v1::Warning& warning : result.warnings())
      text += '\n' + wrapped(name + ": " + warning_text(warning), 2);
  }
  const v1::Settings& used = standard.settings();
  return text + '\n' +
         wrapped(fmt::format(
             "All with integrator {}, tolerance {:.3g}, time {:.7g}, transient {:.7g}. The angle is the "
             "largest between an eigenvector and the standard method's, in separate runs to t = {:g}.",
             name_of(used.integrator()), used.tolerance(), used.time(), used.transient(),
             comparison.vector_time));
}

Table summary_table(const Comparison& comparison) {
  const std::size_t count = comparison.results.front().exponents_size();
  Table table{{"method"}};
  add_numbered(table.columns, "lambda", count);
  add_numbered(table.columns, "error", count);
  table.columns.insert(table.columns.end(),
                       {"sum", "regime", "equations", "steps", "evaluations", "cpu_seconds",
                        "compile_seconds", "eigenvector_angle", "eigenvector_time"});
  for (const v1::Result& result : comparison.results) {
    Row row{name_of(result.settings().method())};
    add_numbers(row, span_of(result.exponents()), count);
    add_numbers(row, span_of(result.standard_errors()), count);
    const v1::Effort& effort = result.effort();
    row.insert(row.end(), {sum_of(result), name_of(result.regime()), static_cast<double>(effort.equations()),
                           static_cast<double>(effort.steps()), static_cast<double>(effort.evaluations()),
                           result.timing().cpu_seconds(), result.timing().compile_seconds(),
                           comparison.angles[table.rows.size()], comparison.vector_time});
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table history_table(const Comparison& comparison) {
  Table table;
  for (const v1::Result& result : comparison.results) {
    Table history = table_of(View::history, result);
    table.columns = std::move(history.columns);
    for (Row& row : history.rows)
      table.rows.emplace_back(std::move(row)).emplace_back(name_of(result.settings().method()));
  }
  table.columns.emplace_back("method");
  return table;
}

std::string as_json(const Comparison& comparison) {
  std::vector<std::string> results;
  for (const v1::Result& result : comparison.results) results.push_back(to_json(result));
  return fmt::format("{{\n\"summary\": {},\n\"results\": [{}]\n}}\n", to_json(summary_table(comparison)),
                     fmt::join(results, ", "));
}

}  // namespace

int compare(const Arguments& arguments) {
  v1::SubmitJobRequest request = read_request(arguments);
  const OutputArguments& output = arguments.output;
  if (!output.show.empty() && output.show != "history")
    throw InputError("--show: a comparison can show only history");
  Delivery delivery(output);
  Session session(arguments, Session::Fallback::private_server);

  const bool is_map = session.validate(for_method(request, v1::METHOD_STANDARD).spec()).model().is_map();
  const auto names_integrator = [](const GivenFlag& given) {
    return given.flag->name == std::string_view("--integrator");
  };
  v1::Settings& settings = *request.mutable_spec()->mutable_settings();
  if (!is_map && !settings.has_order() && !settings.has_step() &&
      std::ranges::none_of(arguments.job_flags, names_integrator)) {
    settings.set_integrator(v1::INTEGRATOR_RUNGE_KUTTA);
  }
  const std::vector<v1::Method> methods = other_methods(session, request);

  Comparison comparison;
  session.with_own_jobs([&] { comparison = run_methods(session, request, methods); });
  if (comparison.results.empty()) return kJobFailed;
  for (const v1::Result& result : comparison.results) {
    if (output.json || output.csv) tell_warnings(result, name_of(result.settings().method()) + ": ");
  }
  delivery.deliver({.text = [&] { return as_text(comparison); },
                    .json = [&] { return as_json(comparison); },
                    .csv =
                        [&] {
                          return to_csv(output.show.empty() ? summary_table(comparison)
                                                            : history_table(comparison));
                        },
                    .figure = [&] { return comparison_figure(comparison.results); }});
  return comparison.has_failure ? kJobFailed : kDone;
}

}  // namespace lyap::cli
