#include "support/thread.h"

#include <cstddef>
#include <system_error>
#include <utility>

namespace lyap::server {
namespace {

/// Address space only: pages are taken as they are touched.
constexpr std::size_t kStackBytes = std::size_t{64} << 20U;

}  // namespace

Thread::Thread(std::string name, std::function<void()> body)
    : name_(std::move(name)), body_(std::move(body)) {
  const auto run = [](void* self) -> void* {
    const Thread& thread = *static_cast<Thread*>(self);
    pthread_setname_np(pthread_self(), thread.name_.c_str());
    thread.body_();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kStackBytes);
  const int error = pthread_create(&handle_, &attributes, run, this);
  pthread_attr_destroy(&attributes);
  if (error != 0) throw std::system_error(error, std::generic_category(), "cannot start a thread");
}

Thread::~Thread() {
  pthread_join(handle_, nullptr);
}

}  // namespace lyap::server
