#include "rpc/endpoint.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <cerrno>
#include <climits>
#include <cstring>

#include "rpc/address.h"
#include "rpc/gate.h"
#include "rpc/service.h"
#include "support/error.h"
#include "support/log.h"

namespace lyap::server {
namespace {

/// Beside the model's text: initial values, overrides and settings.
constexpr std::size_t kRestOfRequest = std::size_t{8} << 20U;
/// Only reflection takes a thread for each call.
constexpr int kMostReflectionThreads = 16;
constexpr int kPingMilliseconds = 120'000;
constexpr int kShortestPingMilliseconds = 5'000;
constexpr std::chrono::milliseconds kTimeToEndCalls{500};

/// Set while a port is being opened, since gRPC gives the cause of a failure only to its log.
thread_local std::string* listening_fault = nullptr;

/// Traces are dropped, since they show metadata and so tokens. Most errors are a peer's failed handshakes.
void on_grpc_log(gpr_log_func_args* entry) {
  if (entry->severity != GPR_LOG_SEVERITY_ERROR) return;
  const std::string_view message = entry->message;
  if (listening_fault != nullptr) {
    *listening_fault += message;
  } else {
    log::write(message.find("andshake") == std::string_view::npos ? log::Level::warn : log::Level::debug, "",
               "gRPC: " + std::string(message));
  }
}

std::string cause_in(const std::string& fault) {
  if (fault.find(std::strerror(EADDRINUSE)) != std::string::npos) return "the address is in use";
  if (fault.find(std::strerror(EADDRNOTAVAIL)) != std::string::npos)
    return "the address is not this machine's";
  for (const int code : {EACCES, ENOENT, EROFS, ENOTDIR}) {
    if (fault.find(std::strerror(code)) != std::string::npos) return std::strerror(code);
  }
  return fault;
}

}  // namespace

struct Endpoint::Impl {
  Impl(const Options& its_options, JobManager& jobs, Metrics& metrics)
      : options(its_options),
        authenticator(options.security),
        gate(make_gate(options.security, authenticator, metrics)),
        service(options, authenticator, jobs, metrics) {}

  const Options& options;
  Authenticator authenticator;
  std::shared_ptr<grpc::ServerCredentials> gate;
  Service service;
  std::unique_ptr<grpc::Server> server;
};

Endpoint::Endpoint(const Options& options, JobManager& jobs, Metrics& metrics) {
  gpr_set_log_function(on_grpc_log);
  // Never undone: shutting gRPC down waits for its timers, and the process is about to end by then.
  grpc_init();
  impl_ = std::make_unique<Impl>(options, jobs, metrics);
}

Endpoint::~Endpoint() {
  if (!impl_->server) return;
  drain();
  impl_->server->Shutdown(std::chrono::system_clock::now() + kTimeToEndCalls);
}

std::string Endpoint::listen() {
  const Options& options = impl_->options;
  const Address address(options.listen, "--listen");
  address.check_vacant();
  grpc::EnableDefaultHealthCheckService(true);
  if (!options.is_private) grpc::reflection::InitProtoReflectionServerBuilderPlugin();

  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(address.socket_path().empty() ? options.listen : address.with_port(0), impl_->gate,
                           &port);
  builder.RegisterService(&impl_->service);
  builder.SetMaxReceiveMessageSize(static_cast<int>(options.jobs.limits.model_bytes + kRestOfRequest));
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kMostReflectionThreads));
  // Else a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kShortestPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  // Pings free the streams of a machine that has vanished. A parent that is merely suspended must be kept.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, options.is_private ? INT_MAX : kPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);

  std::string fault;
  listening_fault = &fault;
  impl_->server = builder.BuildAndStart();
  listening_fault = nullptr;
  if (!impl_->server)
    throw std::runtime_error(fmt::format("cannot listen on {}: {}", options.listen, cause_in(fault)));
  impl_->server->GetHealthCheckService()->SetServingStatus(v1::LyapService::service_full_name(), true);
  return address.with_port(port);
}

void Endpoint::drain() {
  impl_->server->GetHealthCheckService()->Shutdown();
  impl_->service.close_streams();
}

void Endpoint::reload() {
  if (impl_->options.security.token_file.empty()) return;
  try {
    impl_->authenticator.reload();
    log::info("", "read the token file again");
  } catch (const UsageError& error) {
    log::error("", "kept the old tokens: {}", error.what());
  }
}

}  // namespace lyap::server
