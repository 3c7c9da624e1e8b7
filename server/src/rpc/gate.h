#pragma once

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_context.h>

#include <memory>
#include <string>

#include "rpc/authenticator.h"

namespace lyap::server {

class Metrics;

/// The port's TLS, and a check that turns strangers away from every call but health before their request is
/// read. Throws UsageError for a certificate or a key that cannot serve.
std::shared_ptr<grpc::ServerCredentials> make_gate(const SecurityOptions& options,
                                                   const Authenticator& authenticator, Metrics& metrics);

/// They point into the context.
Credentials credentials_of(grpc::CallbackServerContext& context);

}  // namespace lyap::server
