#include "cluster/nats/work_queue.h"

#include <algorithm>
#include <utility>

#include "support/log.h"

namespace lyap::server::cluster {
namespace {

using ConsumerInfo = Owned<jsConsumerInfo, jsConsumerInfo_Destroy>;

constexpr const char* kConsumer = "lyapd";
constexpr Seconds kRequestLife{0.5};
constexpr std::int64_t kMostPullers = 100'000;
constexpr std::uint64_t kMostRemovals = 64;

std::int64_t nanoseconds(Seconds time) {
  return static_cast<std::int64_t>(1e9 * time.count());
}

natsStatus find_consumer(const Stream& stream, ConsumerInfo& info) {
  jsCtx* jetstream = stream.broker().jetstream();
  return info.fill([&](jsConsumerInfo** made) {
    return js_GetConsumerInfo(made, jetstream, stream.name().c_str(), kConsumer, nullptr, nullptr);
  });
}

}  // namespace

void Lease::refuse(Seconds delay) const {
  signal(delay > Seconds(0) ? fmt::format(R"(-NAK {{"delay":{}}})", nanoseconds(delay)) : "-NAK");
}

void Lease::signal(const std::string& word) const {
  try {
    broker_->publish(subject_, word);
  } catch (const BrokerError& error) {
    log::debug("", "{} was not sent: {}", word, error.what());
  }
}

WorkQueue::WorkQueue(const Broker& broker, const std::string& cluster, const std::string& purpose)
    : stream_(broker, cluster, purpose, Stream::Keeps::until_acknowledged) {}

void WorkQueue::provide(std::optional<int> replicas, Seconds lease) const {
  stream_.provide(replicas);
  ConsumerInfo info;
  if (const natsStatus found = find_consumer(stream_, info); found != NATS_NOT_FOUND) {
    check(found, "find the consumer of " + stream_.name());
    if (info->Config->AckWait == nanoseconds(lease)) return;
  }
  jsConsumerConfig config;
  jsConsumerConfig_Init(&config);
  config.Durable = kConsumer;
  config.DeliverPolicy = js_DeliverAll;
  config.AckPolicy = js_AckExplicit;
  config.AckWait = nanoseconds(lease);
  config.MaxDeliver = -1;
  config.MaxAckPending = -1;
  config.MaxWaiting = kMostPullers;
  check(js_AddConsumer(nullptr, stream_.broker().jetstream(), stream_.name().c_str(), &config, nullptr,
                       nullptr),
        "create the consumer of " + stream_.name());
}

WorkQueue::Survey WorkQueue::survey() {
  Stream::Contents contents = stream_.contents();
  ConsumerInfo info;
  check(find_consumer(stream_, info), "find the consumer of " + stream_.name());

  // A broker that was killed keeps for good the messages that were acknowledged around that time. Two looks
  // tell such a message from one that is just going.
  const bool is_idle = info->NumPending == 0 && info->NumAckPending == 0;
  const std::uint64_t finished = is_idle ? contents.last_sequence : info->AckFloor.Stream;
  const std::uint64_t stranded = std::min(finished, std::exchange(finished_through_, finished));
  if (const std::uint64_t first = contents.first_sequence; !contents.keys.empty() && first <= stranded) {
    log::debug("", "message {} is stranded in {}", first, stream_.name());
    if (is_idle) {
      stream_.remove_through(stranded);
    } else {
      for (auto next = first; next <= std::min(stranded, first + kMostRemovals); ++next)
        stream_.remove_message(next);
    }
    contents = stream_.contents();
  }
  const std::size_t waiting = std::min<std::size_t>(info->NumPending, contents.keys.size());
  return {std::move(contents.keys), waiting};
}

void Puller::request() {
  const Broker& broker = stream_.broker();
  if (!replies_) replies_.emplace(broker, inbox_ + ".*");
  ++requests_;
  broker.publish(fmt::format("$JS.API.CONSUMER.MSG.NEXT.{}.{}", stream_.name(), kConsumer),
                 fmt::format(R"({{"batch":{},"expires":{}}})", batch_, nanoseconds(kRequestLife)),
                 reply_subject());
  awaited_ = batch_;
  deadline_ = now() + kRequestLife + grace_;
}

std::optional<Delivery> Puller::next() {
  if (awaited_ == 0) request();
  while (std::optional<Message> message = replies_->next(deadline_ - now())) {
    Owned<jsMsgMetaData, jsMsgMetaData_Destroy> metadata;
    if (metadata.fill([&](jsMsgMetaData** made) { return natsMsg_GetMetaData(made, message->get()); }) ==
        NATS_OK) {
      --awaited_;
      Lease lease(stream_.broker(), message->reply_subject());
      return Delivery{std::move(*message), std::move(lease), metadata->NumDelivered};
    }
    // Anything else is a status, which ends its request.
    if (natsMsg_GetSubject(message->get()) == reply_subject()) break;
  }
  awaited_ = 0;
  // Without this, a queue that is missing or on the move would be asked in a busy loop.
  if (now() < deadline_ - grace_ - kRequestLife / 2) throw BrokerError("cannot pull from " + stream_.name());
  return std::nullopt;
}

}  // namespace lyap::server::cluster
