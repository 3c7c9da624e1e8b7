#include "rpc/call.h"

#include "lyap/core/error.h"
#include "support/error.h"
#include "support/log.h"
#include "support/metrics.h"
#include "support/text.h"

namespace lyap::server {
namespace {

/// A byte may take three on the wire, and a client accepts 8 kB of metadata.
constexpr std::size_t kLongestMessage = 2000;

}  // namespace

grpc::Status Call::attempt(const std::function<void()>& work) const {
  try {
    work();
    return grpc::Status::OK;
  } catch (const StoreError& error) {
    log::error("", "{}: {}", method_, error.what());
    return {error.code(), clip(error.what(), kLongestMessage)};
  } catch (const ApiError& error) {
    return {error.code(), clip(error.what(), kLongestMessage)};
  } catch (const InputError& error) {
    std::string message = error.what();
    if (error.line() > 0) {
      context_->AddTrailingMetadata("lyap-line", std::to_string(error.line()));
      context_->AddTrailingMetadata("lyap-column", std::to_string(error.column()));
      const std::string place = fmt::format("line {}, column {}: ", error.line(), error.column());
      if (!message.starts_with(place)) message.insert(0, place);
    }
    return {grpc::INVALID_ARGUMENT, clip(message, kLongestMessage)};
  } catch (const std::bad_alloc&) {
    return {grpc::RESOURCE_EXHAUSTED, "the server's memory is full: try again later"};
  } catch (const std::exception& error) {
    log::error("", "{}: {}", method_, error.what());
    return {grpc::INTERNAL, clip(error.what(), kLongestMessage)};
  }
}

void Call::record_end(const grpc::Status& status) const {
  metrics_->call_ended(method_, status.error_code(), now() - arrival_);
}

}  // namespace lyap::server
