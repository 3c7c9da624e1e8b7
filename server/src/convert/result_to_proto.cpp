#include "convert/fields.h"
#include "convert/result.h"
#include "convert/spec.h"
#include "support/text.h"

namespace lyap::server {
namespace {

constexpr std::size_t kLongestSentence = 8000;

void write(const Warning& in, v1::Warning* out) {
  out->set_code(in.code);
  out->set_message(clip(in.message, kLongestSentence));
}

void write(const Check& in, v1::Check* out) {
  out->set_name(in.name);
  out->set_value(in.value);
  out->set_expected(in.expected);
  out->set_bound(in.bound);
  out->set_passed(in.passed);
}

void write(const HistoryPoint& in, v1::HistoryPoint* out) {
  out->set_time(in.time);
  assign(out->mutable_exponents(), in.exponents);
  assign(out->mutable_standard_errors(), in.standard_errors);
}

void write(const Member& in, v1::Member* out) {
  out->set_status(to_proto(in.status));
  assign(out->mutable_exponents(), in.exponents);
  out->set_regime(to_proto(in.regime));
}

void write(const Eigenvector& in, v1::Eigenvector* out) {
  assign(out->mutable_components(), in.components);
  out->set_exponent(in.exponent);
  out->set_change(in.change);
  out->set_determined(in.determined);
}

void write(const CovariantSample& in, v1::CovariantSample* out) {
  out->set_time(in.time);
  assign(out->mutable_state(), in.state);
  for (const auto& vector : in.covariant) assign(out->add_covariant()->mutable_components(), vector);
  for (const auto& vector : in.backward) assign(out->add_backward()->mutable_components(), vector);
  if (in.angle) out->set_angle(*in.angle);
}

void write(const Histogram& in, v1::Histogram* out) {
  out->set_lower(in.lower);
  out->set_upper(in.upper);
  assign(out->mutable_counts(), in.counts);
}

void write(const WindowSample& in, v1::WindowSample* out) {
  out->set_time(in.time);
  assign(out->mutable_exponents(), in.exponents);
}

void write(const OrbitSample& in, v1::OrbitSample* out) {
  out->set_time(in.time);
  assign(out->mutable_state(), in.state);
  out->set_local_exponent(in.local_exponent);
}

void write(const IndicatorSample& in, v1::IndicatorSample* out) {
  out->set_time(in.time);
  if (in.log10_sali) out->set_log10_sali(*in.log10_sali);
  assign(out->mutable_log10_gali(), in.log10_gali);
  out->set_megno(in.megno);
}

template <typename Item, typename Message>
void write(const std::vector<Item>& in, google::protobuf::RepeatedPtrField<Message>* out) {
  for (const Item& item : in) write(item, out->Add());
}

void write(const CovariantVectors& in, v1::CovariantVectors* out) {
  write(in.samples, out->mutable_samples());
  out->set_unstable_dimension(in.unstable_dimension);
  out->set_stable_dimension(in.stable_dimension);
  if (in.smallest_angle) out->set_smallest_angle(*in.smallest_angle);
  write(in.angles, out->mutable_angles());
}

void write(const FiniteTimeExponents& in, v1::FiniteTimeExponents* out) {
  out->set_window(in.window);
  out->set_window_count(in.window_count);
  write(in.series, out->mutable_series());
  write(in.histograms, out->mutable_histograms());
}

void write(const Indicators& in, v1::Indicators* out) {
  write(in.last, out->mutable_last());
  write(in.series, out->mutable_series());
}

}  // namespace

v1::Effort to_proto(const Effort& in) {
  v1::Effort out;
  out.set_equations(in.equations);
  out.set_steps(in.steps);
  out.set_rejected_steps(in.rejected_steps);
  out.set_evaluations(in.evaluations);
  out.set_renormalisations(in.renormalisations);
  out.set_events(in.events);
  out.set_chart_changes(in.chart_changes);
  if (in.orthonormality_loss) out.set_orthonormality_loss(*in.orthonormality_loss);
  return out;
}

v1::Timing to_proto(const Timing& in) {
  v1::Timing out;
  out.set_cpu_seconds(in.cpu_seconds);
  out.set_compile_seconds(in.compile_seconds);
  return out;
}

v1::SweepRow to_proto(const SweepRow& in) {
  v1::SweepRow out;
  out.set_index(in.index);
  assign(out.mutable_values(), in.values);
  out.set_status(to_proto(in.status));
  assign(out.mutable_exponents(), in.exponents);
  assign(out.mutable_standard_errors(), in.standard_errors);
  out.set_errors_reliable(in.errors_reliable);
  out.set_regime(to_proto(in.regime));
  for (const std::string& code : in.warning_codes) out.add_warning_codes(code);
  if (in.indicators) write(*in.indicators, out.mutable_indicators());
  return out;
}

v1::Result to_proto(const Result& in) {
  v1::Result out;
  out.set_status(to_proto(in.status));
  out.set_failure(clip(in.failure, kLongestSentence));
  assign(out.mutable_exponents(), in.exponents);
  assign(out.mutable_standard_errors(), in.standard_errors);
  out.set_errors_reliable(in.errors_reliable);

  out.set_regime(to_proto(in.regime));
  out.set_verdict(clip(in.verdict, kLongestSentence));
  if (in.kaplan_yorke_dimension) out.set_kaplan_yorke_dimension(*in.kaplan_yorke_dimension);
  if (in.positive_sum) out.set_positive_sum(*in.positive_sum);
  if (in.lyapunov_time) out.set_lyapunov_time(*in.lyapunov_time);
  if (in.mean_divergence) out.set_mean_divergence(*in.mean_divergence);
  write(in.checks, out.mutable_checks());
  write(in.warnings, out.mutable_warnings());

  assign(out.mutable_final_state(), in.final_state);
  out.set_final_time(in.final_time);
  write(in.history, out.mutable_history());

  write(in.eigenvectors, out.mutable_eigenvectors());
  if (in.covariant_vectors) write(*in.covariant_vectors, out.mutable_covariant_vectors());
  if (in.finite_time) write(*in.finite_time, out.mutable_finite_time());
  write(in.orbit, out.mutable_orbit());
  if (in.indicators) write(*in.indicators, out.mutable_indicators());
  write(in.members, out.mutable_members());

  *out.mutable_settings() = to_proto(in.settings);
  *out.mutable_effort() = to_proto(in.effort);
  *out.mutable_timing() = to_proto(in.timing);
  return out;
}

}  // namespace lyap::server
