#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "command/commands.h"
#include "command/delivery.h"
#include "command/paper.h"
#include "command/session.h"
#include "output/names.h"
#include "output/table.h"

namespace lyap::cli {
namespace {

using paper::Numbers;

constexpr std::array kMethods{v1::METHOD_STANDARD, v1::METHOD_DIFFERENTIAL, v1::METHOD_ANGLES};
/// The paper's best, for the spectra. The vectors' runs are short, and can afford to stay on the true orbit
/// longer.
constexpr double kSpectrumTolerance = 1e-8;
constexpr double kVectorTolerance = 1e-12;
constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

/// One of the paper's runs.
struct Experiment {
  const paper::System* system;
  int table;
  std::size_t method;
  /// In Table 1: the place in paper::kSpectrumTimes.
  std::size_t column;
  double time;
  v1::Result result;
};

/// A spectrum or a vector beside the printed one.
struct Entry {
  const Experiment* experiment;
  std::string quantity;
  Numbers ours;
  Numbers errors;
  /// Empty where the paper has none.
  Numbers printed;
  Numbers bounds;
  double printed_seconds = 0;

  [[nodiscard]] std::string verdict() const {
    if (ours.empty()) return "failed";
    if (printed.empty()) return "not printed";
    bool agrees = ours.size() == printed.size();
    for (std::size_t i = 0; agrees && i < ours.size(); ++i)
      agrees = std::abs(ours[i] - printed[i]) <= bounds[i];
    return agrees ? "agrees" : "differs";
  }
};

std::vector<Experiment> plan(bool quick) {
  std::vector<Experiment> experiments;
  for (const paper::System& system : paper::systems()) {
    for (std::size_t column = 0; column < (quick ? 1 : paper::kSpectrumTimes.size()); ++column) {
      for (std::size_t method = 0; method < kMethods.size(); ++method) {
        experiments.push_back({&system, 1, method, column, paper::kSpectrumTimes[column]});
      }
    }
    for (std::size_t method = 0; method < kMethods.size(); ++method) {
      experiments.push_back(
          {&system, 2, method, 0, method == 0 ? system.standard_vector_time : paper::kVectorTime});
    }
  }
  return experiments;
}

v1::SubmitJobRequest request_for(const Experiment& experiment) {
  v1::SubmitJobRequest request;
  v1::ModelSource& model = *request.mutable_spec()->mutable_model();
  model.set_builtin(experiment.system->builtin);
  if (experiment.system->alpha) {
    v1::NamedValue& alpha = *model.add_values();
    alpha.set_name("alpha");
    alpha.set_value(*experiment.system->alpha);
  }
  v1::Settings& settings = *request.mutable_spec()->mutable_settings();
  settings.set_method(kMethods[experiment.method]);
  settings.set_integrator(v1::INTEGRATOR_RUNGE_KUTTA);
  settings.set_basis(v1::BASIS_IDENTITY);
  settings.set_time(experiment.time);
  settings.set_tolerance(experiment.table == 1 ? kSpectrumTolerance : kVectorTolerance);
  settings.set_eigenvectors(experiment.table == 2);
  request.set_label(fmt::format("reproduce: Table {}", experiment.table));
  return request;
}

/// Returns false if any failed.
bool run_all(Session& session, std::vector<Experiment>& experiments) {
  std::vector<std::string> ids;
  double total_time = 0;
  for (const Experiment& experiment : experiments) {
    ids.push_back(session.submit(request_for(experiment)));
    total_time += experiment.time;
  }
  bool all_succeeded = true;
  double done = 0;
  for (std::size_t i = 0; i < experiments.size(); ++i) {
    Experiment& experiment = experiments[i];
    const std::string name =
        fmt::format("{}, {}", experiment.system->name, name_of(kMethods[experiment.method]));
    const v1::Job job =
        session.wait_for(ids[i], {name, done / total_time, (done + experiment.time) / total_time});
    done += experiment.time;
    experiment.result = job.result();
    if (job.state() != v1::JOB_STATE_SUCCEEDED) {
      tell_failure(job, name + ": ");
      all_succeeded = false;
    }
  }
  return all_succeeded;
}

/// The standard error, or the scatter of the three methods' orbits if that is larger: on a sticky orbit one
/// run understates its error.
double scatter_of(const std::vector<Experiment>& experiments, const Experiment& own, int index) {
  Numbers values;
  for (const Experiment& other : experiments) {
    const bool is_alike = other.system == own.system && other.table == 1 && other.column == own.column;
    if (is_alike && index < other.result.exponents_size()) values.push_back(other.result.exponents(index));
  }
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  const double error = own.result.standard_errors(index);
  return std::max(std::isfinite(error) ? error : 0, std::sqrt(squares / std::max(count - 1, 1.0)));
}

Entry spectrum_entry(const std::vector<Experiment>& experiments, const Experiment& experiment) {
  const v1::Result& result = experiment.result;
  Entry entry{.experiment = &experiment,
              .quantity = "lambda",
              .ours = {result.exponents().begin(), result.exponents().end()},
              .errors = {result.standard_errors().begin(), result.standard_errors().end()},
              .printed = experiment.system->spectra[experiment.column][experiment.method],
              .printed_seconds = experiment.system->seconds[experiment.column][experiment.method]};
  for (int i = 0; i < result.exponents_size(); ++i) {
    entry.bounds.push_back(paper::exponent_bound(scatter_of(experiments, experiment, i), experiment.time));
  }
  return entry;
}

std::vector<Entry> entries_of(const std::vector<Experiment>& experiments, int table) {
  std::vector<Entry> entries;
  for (const Experiment& experiment : experiments) {
    if (experiment.table != table) continue;
    if (table == 1) {
      entries.push_back(spectrum_entry(experiments, experiment));
      continue;
    }
    // The paper has no vectors from the angle method. Ours meet its differential column, of the same time.
    const std::vector<Numbers>& printed =
        experiment.system->vectors[std::min<std::size_t>(experiment.method, 1)];
    for (int i = 0; i < std::ssize(printed); ++i) {
      Entry entry{.experiment = &experiment, .quantity = fmt::format("D{}", i + 1), .printed = printed[i]};
      entry.bounds.assign(printed.size(), paper::kVectorBound);
      if (i < experiment.result.eigenvectors_size()) {
        const auto& components = experiment.result.eigenvectors(i).components();
        entry.ours = paper::turned_towards({components.begin(), components.end()}, printed[i]);
      }
      entries.push_back(std::move(entry));
    }
  }
  return entries;
}

double computing_seconds(const Entry& entry) {
  const v1::Timing& timing = entry.experiment->result.timing();
  return std::max(timing.cpu_seconds() - timing.compile_seconds(), 0.0);
}

std::string columns_of(const Numbers& numbers, int width, int decimals) {
  std::string text;
  for (const double number : numbers) text += fmt::format("{:>{}}", fixed(number, decimals), width);
  return text;
}

void add_spectrum_rows(TextRows& rows, const Entry& entry) {
  const auto sum = [](const Numbers& numbers) {
    return fixed(std::accumulate(numbers.begin(), numbers.end(), 0.0), 4);
  };
  rows.push_back({fmt::format("t = {:g}", entry.experiment->time),
                  name_of(kMethods[entry.experiment->method]), "lyap", columns_of(entry.ours, 9, 4),
                  sum(entry.ours), fmt::format("{:.2f}", computing_seconds(entry)), entry.verdict()});
  rows.push_back({"", "", "±", columns_of(entry.errors, 9, 4)});
  rows.push_back({"", "", "paper", entry.printed.empty() ? "  overflowed" : columns_of(entry.printed, 9, 4),
                  entry.printed.empty() ? "" : sum(entry.printed),
                  entry.printed_seconds > 0 ? fmt::format("{:.2f}", entry.printed_seconds) : ""});
}

void add_vector_row(TextRows& rows, const Entry& entry) {
  const bool is_first = entry.quantity == "D1";
  rows.push_back({is_first ? fmt::format("t = {:g}", entry.experiment->time) : "",
                  is_first ? name_of(kMethods[entry.experiment->method]) : "", entry.quantity,
                  columns_of(entry.ours, 7, 3), columns_of(entry.printed, 7, 3), entry.verdict()});
}

std::string table_text(const std::vector<Entry>& entries, int table) {
  std::string text;
  for (const paper::System& system : paper::systems()) {
    TextRows rows{table == 1 ? std::vector<std::string>{"", "", "", "  exponents", "sum", "CPU s"}
                             : std::vector<std::string>{"", "", "", "  lyap", "  paper"}};
    bool differs = false;
    for (const Entry& entry : entries) {
      if (entry.experiment->system != &system) continue;
      table == 1 ? add_spectrum_rows(rows, entry) : add_vector_row(rows, entry);
      differs |= entry.verdict() == "differs";
    }
    text += fmt::format("\n{}\n{}", system.name, aligned(rows, table == 1 ? "llrlrrl" : "l"));
    const std::string remark = table == 1 ? system.spectrum_remark : system.vector_remark;
    if (differs && !remark.empty()) text += "  " + wrapped(remark, 2);
  }
  const auto count = [&](const char* verdict) {
    return std::ranges::count(entries, verdict, &Entry::verdict);
  };
  return text +
         fmt::format("\nTable {}: {} rows agree and {} differ.\n", table, count("agrees"), count("differs"));
}

std::string as_text(const std::vector<Entry>& spectra, const std::vector<Entry>& vectors) {
  return wrapped(
             "K. Ramasubramanian and M. S. Sriram, \"A comparative study of computation of Lyapunov spectra "
             "with different algorithms\"") +
         '\n' +
         wrapped(fmt::format("Table 1: spectra, by Runge-Kutta at tolerance {:g}. A row agrees if each "
                             "exponent is within three standard deviations of a difference between two runs, "
                             "plus ln t / t and the rounding. The paper's CPU was a DEC Alpha.",
                             kSpectrumTolerance)) +
         table_text(spectra, 1) + '\n' +
         wrapped(fmt::format(
             "Table 2: eigenvectors. A row agrees if, up to the vector's sign, each component is within "
             "{:g}. The paper has none by the angle method, so ours stand beside its differential column.",
             paper::kVectorBound)) +
         table_text(vectors, 2);
}

/// A row for each number.
Table as_table(const std::vector<Entry>& spectra, const std::vector<Entry>& vectors) {
  Table table{{"table", "system", "alpha", "method", "time", "quantity", "index", "value", "error", "paper",
               "bound", "verdict", "cpu_seconds", "compile_seconds", "paper_cpu_seconds"}};
  const auto at = [](const Numbers& numbers, std::size_t i) {
    return i < numbers.size() ? numbers[i] : kMissing;
  };
  for (const std::vector<Entry>* entries : {&spectra, &vectors}) {
    for (const Entry& entry : *entries) {
      const Experiment& experiment = *entry.experiment;
      for (std::size_t i = 0; i < std::max(entry.ours.size(), entry.printed.size()); ++i) {
        table.rows.push_back(
            {static_cast<double>(experiment.table), experiment.system->builtin,
             experiment.system->alpha.value_or(kMissing), name_of(kMethods[experiment.method]),
             experiment.time, entry.quantity, static_cast<double>(i + 1), at(entry.ours, i),
             at(entry.errors, i), at(entry.printed, i), at(entry.bounds, i), entry.verdict(),
             experiment.result.timing().cpu_seconds(), experiment.result.timing().compile_seconds(),
             entry.printed_seconds > 0 ? entry.printed_seconds : kMissing});
      }
    }
  }
  return table;
}

}  // namespace

int reproduce(const Arguments& arguments) {
  Delivery delivery(arguments.output);
  Session session(arguments, Session::Fallback::private_server);
  std::vector<Experiment> experiments = plan(arguments.quick);
  bool all_succeeded = false;
  session.with_own_jobs([&] { all_succeeded = run_all(session, experiments); });

  const std::vector<Entry> spectra = entries_of(experiments, 1);
  const std::vector<Entry> vectors = entries_of(experiments, 2);
  delivery.deliver({.text = [&] { return as_text(spectra, vectors); },
                    .json = [&] { return to_json(as_table(spectra, vectors)) + '\n'; },
                    .csv = [&] { return to_csv(as_table(spectra, vectors)); }});
  return all_succeeded ? kDone : kJobFailed;
}

}  // namespace lyap::cli
