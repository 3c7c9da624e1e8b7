#pragma once

#include <span>
#include <string>

#include "lyap/v1/service.pb.h"
#include "output/text.h"

// The API's enums as tables and CSV spell them.
namespace lyap::cli {

inline std::string name_of(v1::OrbitStatus status) {
  return short_name(v1::OrbitStatus_Name(status), "ORBIT_STATUS_");
}

inline std::string name_of(v1::Regime regime) {
  return regime == v1::REGIME_UNSPECIFIED ? "" : short_name(v1::Regime_Name(regime), "REGIME_");
}

inline std::string name_of(v1::Method method) {
  return method == v1::METHOD_UNSPECIFIED ? "standard" : short_name(v1::Method_Name(method), "METHOD_");
}

inline std::string name_of(v1::Integrator integrator) {
  if (integrator == v1::INTEGRATOR_UNSPECIFIED) return "auto";
  if (integrator == v1::INTEGRATOR_RUNGE_KUTTA) return "rk";
  return short_name(v1::Integrator_Name(integrator), "INTEGRATOR_");
}

inline std::string name_of(v1::JobState state) {
  return short_name(v1::JobState_Name(state), "JOB_STATE_");
}

inline std::string name_of(v1::JobKind kind) {
  return short_name(v1::JobKind_Name(kind), "JOB_KIND_");
}

inline std::span<const double> span_of(const google::protobuf::RepeatedField<double>& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

}  // namespace lyap::cli
