#include "output/views.h"

#include <fmt/core.h>

#include <array>
#include <limits>

#include "input/values.h"
#include "lyap/client/error.h"
#include "output/names.h"

namespace lyap::cli {
namespace {

using client::InputError;

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

/// In the order of View.
constexpr std::array<std::string_view, 11> kNames{"history",     "spectrum",   "eigenvectors", "orbit",
                                                  "finite-time", "histogram",  "covariant",    "backward",
                                                  "angles",      "indicators", "members"};

/// The flag that the view needs and the settings lack, or null.
const char* missing_flag(View view, const v1::Settings& settings) {
  switch (view) {
    case View::history:
    case View::spectrum: return nullptr;
    case View::eigenvectors: return settings.eigenvectors() ? nullptr : "--vectors";
    case View::orbit: return settings.orbit() ? nullptr : "--orbit";
    case View::finite_time:
    case View::histogram: return settings.has_window() ? nullptr : "--window T";
    case View::covariant:
    case View::backward:
    case View::angles: return settings.covariant_vectors() ? nullptr : "--covariant";
    case View::indicators: return settings.indicators() ? nullptr : "--indicators";
    case View::members: return settings.trajectories() > 1 ? nullptr : "--trajectories N";
  }
  return nullptr;
}

void add_variables(std::vector<std::string>& columns, const v1::Result& result,
                   const std::string& prefix = {}) {
  for (const v1::NamedValue& variable : result.model().variables())
    columns.push_back(prefix + variable.name());
}

Table history_table(const v1::Result& result) {
  const std::size_t count =
      result.history().empty() ? result.exponents_size() : result.history(0).exponents_size();
  Table table{{"time"}};
  add_numbered(table.columns, "lambda", count);
  add_numbered(table.columns, "error", count);
  for (const v1::HistoryPoint& point : result.history()) {
    Row& row = table.rows.emplace_back(Row{point.time()});
    add_numbers(row, span_of(point.exponents()), count);
    add_numbers(row, span_of(point.standard_errors()), count);
  }
  return table;
}

Table spectrum_table(const v1::Result& result) {
  Table table{{"index", "lambda", "error"}};
  for (int i = 0; i < result.exponents_size(); ++i) {
    table.rows.push_back({i + 1.0, result.exponents(i),
                          i < result.standard_errors_size() ? result.standard_errors(i) : kMissing});
  }
  return table;
}

Table eigenvector_table(const v1::Result& result) {
  Table table{{"index", "lambda", "change", "determined"}};
  add_variables(table.columns, result);
  rename_clashes(table.columns, 4, result.model().variables_size());
  for (const v1::Eigenvector& vector : result.eigenvectors()) {
    Row row{table.rows.size() + 1.0, vector.exponent(), vector.change(), vector.determined()};
    add_numbers(row, span_of(vector.components()), result.model().variables_size());
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table orbit_table(const v1::Result& result) {
  Table table{{"time"}};
  add_variables(table.columns, result);
  table.columns.emplace_back("local_exponent");
  rename_clashes(table.columns, 1, result.model().variables_size());
  for (const v1::OrbitSample& sample : result.orbit()) {
    Row& row = table.rows.emplace_back(Row{sample.time()});
    add_numbers(row, span_of(sample.state()), result.model().variables_size());
    row.emplace_back(sample.local_exponent());
  }
  return table;
}

Table finite_time_table(const v1::Result& result) {
  Table table{{"time"}};
  add_numbered(table.columns, "lambda", result.exponents_size());
  for (const v1::WindowSample& sample : result.finite_time().series()) {
    add_numbers(table.rows.emplace_back(Row{sample.time()}), span_of(sample.exponents()),
                result.exponents_size());
  }
  return table;
}

/// Each row starts with `prefix`, and goes on with the bin's edges, count and density.
void add_bins(Table& table, const Row& prefix, const v1::Histogram& histogram) {
  const double width = (histogram.upper() - histogram.lower()) / histogram.counts_size();
  double total = 0;
  for (const std::uint64_t count : histogram.counts()) total += static_cast<double>(count);
  for (int i = 0; i < histogram.counts_size(); ++i) {
    const auto count = static_cast<double>(histogram.counts(i));
    Row& row = table.rows.emplace_back(prefix);
    row.insert(row.end(), {histogram.lower() + i * width, histogram.lower() + (i + 1) * width, count,
                           count / (total * width)});
  }
}

Table histogram_table(const v1::Result& result) {
  Table table{{"index", "lower", "upper", "count", "density"}};
  double index = 0;
  for (const v1::Histogram& histogram : result.finite_time().histograms())
    add_bins(table, {++index}, histogram);
  return table;
}

Table angle_table(const v1::Result& result) {
  Table table{{"lower", "upper", "count", "density"}};
  add_bins(table, {}, result.covariant_vectors().angles());
  return table;
}

Table vector_series_table(const v1::Result& result, bool is_backward) {
  const std::size_t dimension = result.model().variables_size();
  const int count = result.exponents_size();
  Table table{{"time"}};
  add_variables(table.columns, result);
  table.columns.emplace_back("angle");
  for (int i = 1; i <= count; ++i) add_variables(table.columns, result, fmt::format("v{}_", i));
  rename_clashes(table.columns, 1, dimension);
  for (const v1::CovariantSample& sample : result.covariant_vectors().samples()) {
    Row& row = table.rows.emplace_back(Row{sample.time()});
    add_numbers(row, span_of(sample.state()), dimension);
    row.emplace_back(sample.has_angle() ? sample.angle() : kMissing);
    const auto& vectors = is_backward ? sample.backward() : sample.covariant();
    for (int i = 0; i < count; ++i) {
      add_numbers(row, i < vectors.size() ? span_of(vectors[i].components()) : std::span<const double>(),
                  dimension);
    }
  }
  return table;
}

Table indicator_table(const v1::Result& result) {
  const std::size_t gali_count = result.indicators().last().log10_gali_size();
  Table table{{"time"}};
  add_indicator_columns(table.columns, gali_count);
  for (const v1::IndicatorSample& sample : result.indicators().series()) {
    add_indicators(table.rows.emplace_back(Row{sample.time()}), sample, gali_count);
  }
  return table;
}

Table member_table(const v1::Result& result) {
  Table table{{"index", "status"}};
  add_numbered(table.columns, "lambda", result.exponents_size());
  table.columns.emplace_back("regime");
  for (const v1::Member& member : result.members()) {
    Row row{table.rows.size() + 1.0, name_of(member.status())};
    add_numbers(row, span_of(member.exponents()), result.exponents_size());
    row.emplace_back(member.status() == v1::ORBIT_STATUS_OK ? name_of(member.regime()) : "");
    table.rows.push_back(std::move(row));
  }
  return table;
}

}  // namespace

View choose_view(const std::string& name, const v1::Settings& settings) {
  if (!name.empty()) {
    try {
      return static_cast<View>(read_choice(name, kNames));
    } catch (const InputError& error) {
      throw InputError(fmt::format("--show: {}", error.what()));
    }
  }
  for (const View view :
       {View::orbit, View::finite_time, View::covariant, View::indicators, View::eigenvectors}) {
    if (missing_flag(view, settings) == nullptr) return view;
  }
  // An ensemble's history is that of its first orbit alone.
  return settings.trajectories() > 1 ? View::spectrum : View::history;
}

void ask_for(View view, v1::Settings& settings) {
  if (view == View::eigenvectors) settings.set_eigenvectors(true);
  if (view == View::orbit) settings.set_orbit(true);
  if (view == View::covariant || view == View::backward || view == View::angles)
    settings.set_covariant_vectors(true);
  if (view == View::indicators) settings.set_indicators(true);
  if (const char* flag = missing_flag(view, settings)) {
    throw InputError(fmt::format("--show {} needs {}", kNames[static_cast<std::size_t>(view)], flag));
  }
}

void require(View view, const v1::Result& result) {
  if (const char* flag = missing_flag(view, result.spec().settings())) {
    throw InputError(fmt::format("--show {}: this job was run without {}. `lyap rerun` can add it",
                                 kNames[static_cast<std::size_t>(view)], flag));
  }
}

Table table_of(View view, const v1::Result& result) {
  switch (view) {
    case View::history: return history_table(result);
    case View::spectrum: return spectrum_table(result);
    case View::eigenvectors: return eigenvector_table(result);
    case View::orbit: return orbit_table(result);
    case View::finite_time: return finite_time_table(result);
    case View::histogram: return histogram_table(result);
    case View::covariant: return vector_series_table(result, false);
    case View::backward: return vector_series_table(result, true);
    case View::angles: return angle_table(result);
    case View::indicators: return indicator_table(result);
    case View::members: return member_table(result);
  }
  return {};
}

void add_indicator_columns(std::vector<std::string>& columns, std::size_t gali_count) {
  columns.insert(columns.end(), {"megno", "log10_sali"});
  add_numbered(columns, "log10_gali", gali_count, 2);
}

void add_indicators(Row& row, const v1::IndicatorSample& sample, std::size_t gali_count) {
  row.emplace_back(sample.megno());
  row.emplace_back(sample.has_log10_sali() ? sample.log10_sali() : kMissing);
  add_numbers(row, span_of(sample.log10_gali()), gali_count);
}

}  // namespace lyap::cli
