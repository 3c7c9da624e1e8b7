#include <optional>

#include "convert/fields.h"
#include "convert/result.h"
#include "convert/spec.h"

namespace lyap::server {
namespace {

std::optional<double> given(bool is_set, double value) {
  return is_set ? std::optional(value) : std::nullopt;
}

Warning read(const v1::Warning& in) {
  return {in.code(), in.message()};
}

Check read(const v1::Check& in) {
  return {in.name(), in.value(), in.expected(), in.bound(), in.passed()};
}

HistoryPoint read(const v1::HistoryPoint& in) {
  return {in.time(), to_vector(in.exponents()), to_vector(in.standard_errors())};
}

Member read(const v1::Member& in) {
  return {from_proto(in.status()), to_vector(in.exponents()), from_proto(in.regime())};
}

Eigenvector read(const v1::Eigenvector& in) {
  return {to_vector(in.components()), in.exponent(), in.change(), in.determined()};
}

CovariantSample read(const v1::CovariantSample& in) {
  CovariantSample out{
      .time = in.time(), .state = to_vector(in.state()), .angle = given(in.has_angle(), in.angle())};
  for (const v1::Vector& vector : in.covariant()) out.covariant.push_back(to_vector(vector.components()));
  for (const v1::Vector& vector : in.backward()) out.backward.push_back(to_vector(vector.components()));
  return out;
}

Histogram read(const v1::Histogram& in) {
  return {in.lower(), in.upper(), to_vector(in.counts())};
}

WindowSample read(const v1::WindowSample& in) {
  return {in.time(), to_vector(in.exponents())};
}

OrbitSample read(const v1::OrbitSample& in) {
  return {in.time(), to_vector(in.state()), in.local_exponent()};
}

IndicatorSample read(const v1::IndicatorSample& in) {
  return {in.time(), given(in.has_log10_sali(), in.log10_sali()), to_vector(in.log10_gali()), in.megno()};
}

template <typename Message>
auto read(const google::protobuf::RepeatedPtrField<Message>& in) {
  std::vector<decltype(read(in[0]))> out;
  for (const Message& item : in) out.push_back(read(item));
  return out;
}

CovariantVectors read(const v1::CovariantVectors& in) {
  return {read(in.samples()), in.unstable_dimension(), in.stable_dimension(),
          given(in.has_smallest_angle(), in.smallest_angle()), read(in.angles())};
}

FiniteTimeExponents read(const v1::FiniteTimeExponents& in) {
  return {in.window(), in.window_count(), read(in.series()), read(in.histograms())};
}

}  // namespace

Effort from_proto(const v1::Effort& in) {
  return {.equations = in.equations(),
          .steps = in.steps(),
          .rejected_steps = in.rejected_steps(),
          .evaluations = in.evaluations(),
          .renormalisations = in.renormalisations(),
          .events = in.events(),
          .chart_changes = in.chart_changes(),
          .orthonormality_loss = given(in.has_orthonormality_loss(), in.orthonormality_loss())};
}

Timing from_proto(const v1::Timing& in) {
  return {.cpu_seconds = in.cpu_seconds(), .compile_seconds = in.compile_seconds()};
}

SweepRow from_proto(const v1::SweepRow& in) {
  return {.index = in.index(),
          .values = to_vector(in.values()),
          .status = from_proto(in.status()),
          .exponents = to_vector(in.exponents()),
          .standard_errors = to_vector(in.standard_errors()),
          .errors_reliable = in.errors_reliable(),
          .regime = from_proto(in.regime()),
          .warning_codes = {in.warning_codes().begin(), in.warning_codes().end()},
          .indicators = in.has_indicators() ? std::optional(read(in.indicators())) : std::nullopt};
}

Result from_proto(const v1::Result& in) {
  Result out;
  out.status = from_proto(in.status());
  out.failure = in.failure();
  out.exponents = to_vector(in.exponents());
  out.standard_errors = to_vector(in.standard_errors());
  out.errors_reliable = in.errors_reliable();

  out.regime = from_proto(in.regime());
  out.verdict = in.verdict();
  out.kaplan_yorke_dimension = given(in.has_kaplan_yorke_dimension(), in.kaplan_yorke_dimension());
  out.positive_sum = given(in.has_positive_sum(), in.positive_sum());
  out.lyapunov_time = given(in.has_lyapunov_time(), in.lyapunov_time());
  out.mean_divergence = given(in.has_mean_divergence(), in.mean_divergence());
  out.checks = read(in.checks());
  out.warnings = read(in.warnings());

  out.final_state = to_vector(in.final_state());
  out.final_time = in.final_time();
  out.history = read(in.history());

  out.eigenvectors = read(in.eigenvectors());
  if (in.has_covariant_vectors()) out.covariant_vectors = read(in.covariant_vectors());
  if (in.has_finite_time()) out.finite_time = read(in.finite_time());
  out.orbit = read(in.orbit());
  if (in.has_indicators())
    out.indicators = Indicators{read(in.indicators().last()), read(in.indicators().series())};
  out.members = read(in.members());

  out.settings = from_proto(in.settings());
  out.effort = from_proto(in.effort());
  out.timing = from_proto(in.timing());
  return out;
}

}  // namespace lyap::server
