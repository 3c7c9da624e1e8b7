#include "rpc/gate.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <openssl/pem.h>

#include <span>
#include <tuple>

#include "support/error.h"
#include "support/log.h"
#include "support/metrics.h"
#include "support/text.h"

namespace lyap::server {
namespace {

constexpr std::string_view kAuthorization = "authorization";

/// A PEM file, and the first object of one kind in it. gRPC would only say that it cannot listen.
template <typename Object, auto read, auto release>
struct PemFile {
  PemFile(const std::string& path, const char* flag, const char* kind) : text(read_file(path, flag)) {
    const std::unique_ptr<BIO, decltype(&BIO_free)> source(
        BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
    const auto no_password = [](char*, int, int, void*) { return -1; };
    first.reset(read(source.get(), nullptr, no_password, nullptr));
    if (!first) throw UsageError(fmt::format("{}: {} holds no {} in PEM form", flag, path, kind));
  }

  std::string text;
  std::unique_ptr<Object, decltype(release)> first{nullptr, release};
};

using CertificateFile = PemFile<X509, PEM_read_bio_X509, X509_free>;
using KeyFile = PemFile<EVP_PKEY, PEM_read_bio_PrivateKey, EVP_PKEY_free>;

grpc_server_credentials* tls_credentials(const SecurityOptions& options) {
  const CertificateFile chain(options.certificate_file, "--tls-cert", "certificate");
  const KeyFile key(options.key_file, "--tls-key", "unencrypted private key");
  if (X509_check_private_key(chain.first.get(), key.first.get()) != 1) {
    throw UsageError(
        fmt::format("--tls-key: {} is not the key of {}", options.key_file, options.certificate_file));
  }
  if (X509_cmp_current_time(X509_get0_notAfter(chain.first.get())) < 0) {
    log::warn("", "the certificate {} has expired, and clients will refuse it", options.certificate_file);
  }
  std::optional<CertificateFile> authority;
  if (!options.client_ca_file.empty())
    authority.emplace(options.client_ca_file, "--tls-client-ca", "certificate");
  const grpc_ssl_pem_key_cert_pair pair{key.text.c_str(), chain.text.c_str()};
  // A client without a certificate may connect, so that it can ask about health.
  return grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config(
          authority ? GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY
                    : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE,
          grpc_ssl_server_certificate_config_create(authority ? authority->text.c_str() : nullptr, &pair,
                                                    1)));
}

/// The common name, else the first alternative name.
std::optional<std::string> certified_name(const grpc_auth_context* context) {
  const auto find = [&](const char* name) -> std::optional<std::string> {
    grpc_auth_property_iterator properties = grpc_auth_context_find_properties_by_name(context, name);
    const grpc_auth_property* property = grpc_auth_property_iterator_next(&properties);
    if (property == nullptr || property->value_length == 0) return std::nullopt;
    return std::string(property->value, property->value_length);
  };
  if (context == nullptr || !find(GRPC_X509_PEM_CERT_PROPERTY_NAME)) return std::nullopt;
  return find(GRPC_X509_CN_PROPERTY_NAME).value_or(find(GRPC_X509_SAN_PROPERTY_NAME).value_or(""));
}

std::string_view view_of(const grpc_slice& slice) {
  return {reinterpret_cast<const char*>(GRPC_SLICE_START_PTR(slice)), GRPC_SLICE_LENGTH(slice)};
}

/// Built on gRPC's C interface: the C++ one checks metadata only on a port that has TLS.
class Gate : public grpc::ServerCredentials {
 public:
  Gate(const SecurityOptions& options, const Authenticator& authenticator, Metrics& metrics)
      : authenticator_(authenticator),
        metrics_(metrics),
        port_(options.certificate_file.empty() ? grpc_insecure_server_credentials_create()
                                               : tls_credentials(options)) {
    if (!authenticator.admits_anyone())
      grpc_server_credentials_set_auth_metadata_processor(port_, {admit, nullptr, this});
  }
  Gate(const Gate&) = delete;
  Gate& operator=(const Gate&) = delete;
  ~Gate() override { grpc_server_credentials_release(port_); }

  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {
    throw std::logic_error("the gate has its own check");
  }

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    return grpc_server_add_http2_port(server, address.c_str(), port_);
  }

  static void admit(void* self, grpc_auth_context* context, const grpc_metadata* metadata, std::size_t count,
                    grpc_process_auth_metadata_done_cb answer, void* call) {
    const Gate& gate = *static_cast<Gate*>(self);
    Credentials credentials{.certified_name = certified_name(context)};
    bool is_about_health = false;
    for (const grpc_metadata& entry : std::span(metadata, count)) {
      const std::string_view key = view_of(entry.key);
      if (key == ":path") is_about_health = view_of(entry.value).starts_with("/grpc.health.v1.Health/");
      if (key == kAuthorization && !credentials.authorization)
        credentials.authorization = view_of(entry.value);
    }
    try {
      if (!is_about_health) std::ignore = gate.authenticator_.owner_of(credentials);
    } catch (const ApiError& refusal) {
      gate.metrics_.call_refused();
      log::debug("", "refused a call: {}", refusal.what());
      return answer(call, nullptr, 0, nullptr, 0, GRPC_STATUS_UNAUTHENTICATED, refusal.what());
    }
    answer(call, nullptr, 0, nullptr, 0, GRPC_STATUS_OK, nullptr);
  }

  const Authenticator& authenticator_;
  Metrics& metrics_;
  grpc_server_credentials* port_;
};

}  // namespace

std::shared_ptr<grpc::ServerCredentials> make_gate(const SecurityOptions& options,
                                                   const Authenticator& authenticator, Metrics& metrics) {
  return std::make_shared<Gate>(options, authenticator, metrics);
}

Credentials credentials_of(grpc::CallbackServerContext& context) {
  const std::unique_ptr<grpc_auth_context, decltype(&grpc_auth_context_release)> peer(
      grpc_call_auth_context(context.c_call()), grpc_auth_context_release);
  Credentials credentials{.certified_name = certified_name(peer.get())};
  const auto [first, end] =
      context.client_metadata().equal_range({kAuthorization.data(), kAuthorization.size()});
  if (first != end) credentials.authorization = {first->second.data(), first->second.size()};
  return credentials;
}

}  // namespace lyap::server
