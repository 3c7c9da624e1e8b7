#include "output/report.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "output/names.h"

namespace lyap::cli {
namespace {

constexpr int kMostParameters = 8;
constexpr int kMostComponents = 40;

std::string spaced(std::string name) {
  std::ranges::replace(name, '_', ' ');
  return name;
}

std::string joined(const std::vector<std::string>& parts) {
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string spectrum_report(const v1::Result& result) {
  const SpectrumFormat format(span_of(result.exponents()), span_of(result.standard_errors()));
  TextRows rows{{"", "exponent", "", result.errors_reliable() ? "std. error" : "std. error (not reliable)"}};
  for (int i = 0; i < result.exponents_size(); ++i) {
    const bool has_error = i < result.standard_errors_size() && std::isfinite(result.standard_errors(i));
    rows.push_back({fmt::format("λ{}", i + 1), format(result.exponents(i)), "±",
                    has_error ? format(result.standard_errors(i)) : "unknown"});
  }
  if (result.exponents_size() > 1) {
    rows.push_back(
        {"sum", format(std::accumulate(result.exponents().begin(), result.exponents().end(), 0.0))});
  }
  return aligned(rows, "lrl");
}

void add_checks(TextRows& rows, const v1::Result& result) {
  for (const v1::Check& check : result.checks()) {
    const double miss = check.value() == check.expected() ? 0 : std::abs(check.value() - check.expected());
    rows.push_back({"check: " + spaced(check.name()),
                    fmt::format("{} (off by {:.2g}, bound {:.2g})", check.passed() ? "passed" : "FAILED",
                                miss, check.bound())});
  }
}

void add_analyses(TextRows& rows, const v1::Result& result) {
  if (result.has_covariant_vectors()) {
    const v1::CovariantVectors& vectors = result.covariant_vectors();
    rows.push_back({"covariant vectors",
                    fmt::format("{}; {} unstable, {} stable", counted(vectors.samples_size(), "sample"),
                                vectors.unstable_dimension(), vectors.stable_dimension())});
    if (vectors.has_smallest_angle()) {
      rows.push_back(
          {"least stable-unstable angle", fmt::format("{:.4g} rad ({:.4g}°)", vectors.smallest_angle(),
                                                      vectors.smallest_angle() * 180 / std::numbers::pi)});
    }
  }
  if (result.has_finite_time()) {
    rows.push_back({"finite-time exponents",
                    fmt::format("{} of length {:g}", counted(result.finite_time().window_count(), "window"),
                                result.finite_time().window())});
  }
  if (!result.orbit().empty()) rows.push_back({"orbit", counted(result.orbit_size(), "sample")});
  if (result.has_indicators()) {
    const v1::IndicatorSample& last = result.indicators().last();
    rows.push_back({"mean MEGNO", fmt::format("{:.5g}", last.megno())});
    if (last.has_log10_sali()) rows.push_back({"log10 SALI", fmt::format("{:.5g}", last.log10_sali())});
    for (int i = 0; i < last.log10_gali_size(); ++i) {
      rows.push_back({fmt::format("log10 GALI{}", i + 2), fmt::format("{:.5g}", last.log10_gali(i))});
    }
  }
}

std::string findings_report(const v1::Result& result) {
  TextRows rows;
  if (result.has_kaplan_yorke_dimension()) {
    rows.push_back({"Kaplan-Yorke dimension", fmt::format("{:.4f}", result.kaplan_yorke_dimension())});
  }
  if (result.positive_sum() > 0)
    rows.push_back({"sum of positive exponents", fmt::format("{:.4g}", result.positive_sum())});
  if (result.has_lyapunov_time())
    rows.push_back({"Lyapunov time", fmt::format("{:.4g}", result.lyapunov_time())});
  add_analyses(rows, result);
  add_checks(rows, result);
  return rows.empty() ? "" : '\n' + aligned(rows, "l");
}

std::string settings_sentence(const v1::Result& result) {
  const v1::Settings& settings = result.settings();
  const bool is_map = result.model().is_map();
  std::vector<std::string> parts{"Method " + name_of(settings.method())};
  if (!is_map) {
    parts.push_back("integrator " + name_of(settings.integrator()));
    if (settings.has_order()) parts.back() += fmt::format(" of order {}", settings.order());
    if (settings.has_step()) parts.push_back(fmt::format("step {:.3g}", settings.step()));
    if (settings.has_tolerance()) parts.push_back(fmt::format("tolerance {:.3g}", settings.tolerance()));
  }
  if (settings.has_beta()) parts.push_back(fmt::format("beta {:.4g}", settings.beta()));
  if (settings.has_time())
    parts.push_back(fmt::format("{} {:.7g}", is_map ? "iterations" : "time", settings.time()));
  if (settings.has_transient()) parts.push_back(fmt::format("transient {:.7g}", settings.transient()));
  if (settings.trajectories() > 1) parts.push_back(counted(settings.trajectories(), "orbit"));
  parts.push_back(settings.basis() == v1::BASIS_IDENTITY
                      ? "identity basis"
                      : fmt::format("seed {}", settings.has_seed() ? settings.seed() : 1));
  return listed(parts);
}

std::string effort_sentence(const v1::Result& result) {
  const v1::Effort& effort = result.effort();
  std::vector<std::string> parts{counted(effort.steps(), "step")};
  if (effort.events() > 0) parts.push_back(counted(effort.events(), "event"));
  if (result.settings().method() == v1::METHOD_ANGLES)
    parts.push_back(counted(effort.chart_changes(), "chart change"));
  if (effort.has_orthonormality_loss())
    parts.push_back(fmt::format("orthonormality lost {:.2g}", effort.orthonormality_loss()));
  parts.push_back(fmt::format("{} of CPU ({} compiling)", duration_text(result.timing().cpu_seconds()),
                              duration_text(result.timing().compile_seconds())));
  return listed(parts);
}

std::string closing_report(const v1::Result& result) {
  std::string text;
  for (const v1::Warning& warning : result.warnings()) text += '\n' + wrapped(warning_text(warning), 2);
  return text + '\n' + settings_sentence(result) + effort_sentence(result);
}

}  // namespace

std::string model_title(const v1::Result& result) {
  const auto& axes = result.spec().grid().axes();
  const auto is_named = [](const auto& list, const std::string& name) {
    return std::any_of(list.begin(), list.end(),
                       [&](const auto& item) { return strcasecmp(item.name().c_str(), name.c_str()) == 0; });
  };
  const bool are_few = result.model().parameters_size() <= kMostParameters;
  std::vector<std::string> values;
  for (const v1::NamedValue& parameter : result.model().parameters()) {
    const bool is_shown = are_few || is_named(result.spec().model().values(), parameter.name());
    if (is_shown && !is_named(axes, parameter.name()) && values.size() < kMostParameters) {
      values.push_back(fmt::format("{} = {:.6g}", parameter.name(), parameter.value()));
    }
  }
  const std::string name = result.model().name().empty() ? "model" : result.model().name();
  return printable(values.empty() ? name : fmt::format("{} ({})", name, joined(values)));
}

std::string model_kind(const v1::ModelDescription& model, std::size_t dimension) {
  return fmt::format("a {}{}{}{} of {}", model.is_autonomous() ? "" : "forced ",
                     model.is_smooth() ? "" : "non-smooth ", model.is_hamiltonian() ? "Hamiltonian " : "",
                     model.is_map() ? "map" : "flow", counted(dimension, "variable"));
}

std::string warning_text(const v1::Warning& warning) {
  return fmt::format("warning {}: {}", warning.code(), warning.message());
}

std::string run_report(const v1::Result& result) {
  std::string text = wrapped(model_title(result), 2) + '\n' + spectrum_report(result);
  if (!result.verdict().empty()) text += '\n' + wrapped(result.verdict());
  return text + findings_report(result) + eigenvector_report(result, "Eigenvectors") + closing_report(result);
}

std::string eigenvector_report(const v1::Result& result, const std::string& heading) {
  if (result.eigenvectors().empty()) return "";
  const auto& variables = result.model().variables();
  if (variables.size() > kMostComponents)
    return "\nThe eigenvectors are too long for a table: use --csv or --json.\n";
  TextRows rows{{""}};
  for (const v1::NamedValue& variable : variables) rows[0].push_back(variable.name());
  rows[0].emplace_back("change (rad)");
  for (const v1::Eigenvector& vector : result.eigenvectors()) {
    std::vector<std::string> row{fmt::format("D{}", rows.size())};
    for (const double component : vector.components()) row.push_back(fixed(component, 6));
    row.push_back(fmt::format("{:.1e}", vector.change()));
    if (!vector.determined()) row.emplace_back("not determined");
    rows.push_back(std::move(row));
  }
  return "\n" + heading + ":\n" + aligned(rows, "lr");
}

std::string sweep_report(const v1::Result& result) {
  const v1::SweepSummary& sweep = result.sweep();
  TextRows rows;
  for (const auto& regime : sweep.regimes())
    rows.push_back({std::to_string(regime.points()), spaced(name_of(regime.regime()))});
  for (const auto& status : sweep.statuses()) {
    if (status.status() != v1::ORBIT_STATUS_OK)
      rows.push_back({std::to_string(status.points()), spaced(name_of(status.status()))});
  }
  std::vector<std::string> warnings;
  for (const auto& warning : sweep.warnings())
    warnings.push_back(fmt::format("{} at {}", warning.code(), counted(warning.points(), "point")));

  std::string text =
      wrapped(fmt::format("{}: {}", model_title(result), counted(sweep.layout().point_count(), "point")), 2);
  text += '\n' + aligned(rows, "rl");
  if (!warnings.empty())
    text += '\n' +
            wrapped(fmt::format("Warnings: {}. `lyap run` at such a point explains them.", joined(warnings)));
  return text + closing_report(result);
}

}  // namespace lyap::cli
