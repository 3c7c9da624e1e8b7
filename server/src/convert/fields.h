#pragma once

#include <vector>

#include "lyap/core/result.h"
#include "lyap/v1/result.pb.h"

namespace lyap::server {

template <typename Value>
std::vector<Value> to_vector(const google::protobuf::RepeatedField<Value>& values) {
  return {values.begin(), values.end()};
}

template <typename Value>
void assign(google::protobuf::RepeatedField<Value>* field, const std::vector<Value>& values) {
  field->Assign(values.begin(), values.end());
}

/// The API's enums have the engine's order. Some have an UNSPECIFIED before it, which means the first.
template <typename Core, typename Api, int offset>
struct EnumPair {
  static constexpr Api to_api(Core value) { return static_cast<Api>(static_cast<int>(value) + offset); }
  static constexpr Core to_core(Api value) { return static_cast<Core>(value < offset ? 0 : value - offset); }
};

#define LYAP_ENUM_PAIR(Core, Api, offset, last, api_last)   \
  constexpr v1::Api to_proto(Core value) {                  \
    return EnumPair<Core, v1::Api, offset>::to_api(value);  \
  }                                                         \
  constexpr Core from_proto(v1::Api value) {                \
    return EnumPair<Core, v1::Api, offset>::to_core(value); \
  }                                                         \
  static_assert(to_proto(Core::last) == v1::api_last)

LYAP_ENUM_PAIR(Method, Method, 1, angles, METHOD_ANGLES);
LYAP_ENUM_PAIR(Integrator, Integrator, 0, iteration, INTEGRATOR_ITERATION);
LYAP_ENUM_PAIR(Basis, Basis, 1, identity, BASIS_IDENTITY);
LYAP_ENUM_PAIR(AngleForm, AngleForm, 0, so3_pair, ANGLE_FORM_SO3_PAIR);
LYAP_ENUM_PAIR(Status, OrbitStatus, 1, chattering, ORBIT_STATUS_CHATTERING);
LYAP_ENUM_PAIR(Regime, Regime, 1, hyperchaotic, REGIME_HYPERCHAOTIC);

#undef LYAP_ENUM_PAIR

}  // namespace lyap::server
