#include "cluster/crew.h"

#include <utility>

#include "jobs/chunk_record.h"
#include "support/text.h"

namespace lyap::server::cluster {
namespace {

constexpr Seconds kSlice{0.02};
constexpr Seconds kGrace{0.5};
/// A worker whose chunk has failed rests for longer than the chunk, so that another worker may try it.
constexpr Seconds kRestOfChunk{1};
constexpr Seconds kRestOfWorker{1.5};
constexpr std::size_t kLongestCause = 500;

}  // namespace

Crew::Crew(Link& link, Hands& hands, Alarm& stopping, Metrics& metrics)
    : link_(link),
      hands_(hands),
      stopping_(stopping),
      metrics_(metrics),
      sweeps_(link.parcels),
      orders_(link.orders, 1, kGrace) {}

void Crew::work() {
  while (!stopping_.stopped()) take_order();
}

std::string Crew::trouble() {
  const std::lock_guard lock(mutex_);
  return trouble_;
}

void Crew::take_order() {
  std::unique_lock turn(turnstile_);
  if (stopping_.stopped()) return;
  std::optional<Delivery> delivery;
  try {
    if (const Seconds rest = resting_until_.load() - now(); rest > Seconds(0) && !stopping_.sleep(rest))
      return;
    delivery = orders_.next();
  } catch (const BrokerError& error) {
    log::debug("", "{}", error.what());
    stopping_.sleep(kPause);
  }
  if (!delivery) return;

  wire::Order order;
  if (!parse(delivery->message.body(), order) || order.release() != release()) {
    log::debug("", "an order from another release is given back");
    delivery->lease.acknowledge();
    return;
  }
  const ChunkId id = ChunkId::of(order.chunk());
  const std::shared_ptr<Hands::Hand> hand = hands_.take(id, delivery->lease, Seconds(order.lease_seconds()));
  if (!hand) return;
  // A chunk that crashes workers takes their other chunks with it. So that only the culprit runs out of
  // attempts, nothing more is taken while a chunk is on the later half of its own.
  const bool is_suspect = delivery->attempt > 1 && 2 * delivery->attempt > order.attempts();
  if (!is_suspect) turn.unlock();

  log::debug(id.job, "chunk {} is taken, for attempt {}", id.number, delivery->attempt);
  try {
    fulfil(order, delivery->attempt, *hand);
  } catch (const std::exception& error) {
    const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    const std::string cause = lacks_memory ? "the worker has too little memory" : error.what();
    log::warn(id.job, "chunk {} has failed on attempt {}: {}", id.number, delivery->attempt, cause);
    if (delivery->attempt < order.attempts()) {
      resting_until_ = now() + kRestOfWorker;
      for (const Lease& lease : hands_.release(id)) lease.refuse(kRestOfChunk);
      return;
    }
    report_failure(order, *hand, cause);
  }
  for (const Lease& lease : hands_.release(id)) lease.acknowledge();
}

void Crew::fulfil(const wire::Order& order, std::uint64_t attempt, Hands::Hand& hand) {
  const ChunkId id = ChunkId::of(order.chunk());
  if (attempt > order.attempts()) {
    return report_failure(order, hand,
                          fmt::format("the chunk's worker was lost or failed {} times", order.attempts()));
  }
  const std::optional<records::Chunk> chunk = compute(order, hand);
  const bool is_reported = chunk && persist(hand, [&] {
                             wire::Report report;
                             *report.mutable_chunk() = order.chunk();
                             *report.mutable_result() =
                                 link_.parcels.pack({id.job, id.number}, chunk->SerializeAsString());
                             link_.reports.stream().append(id.key(), report.SerializeAsString());
                           });
  if (is_reported) metrics_.chunk_ended();
  log::debug(id.job, "chunk {} is {}", id.number, is_reported ? "done" : "let go");
}

std::optional<records::Chunk> Crew::compute(const wire::Order& order, Hands::Hand& hand) {
  std::optional<Sweep> sweep;
  std::optional<std::string> carried;
  persist(hand, [&] {
    sweep = sweeps_.get(order);
    carried = link_.parcels.unpack(order.carried_state());
  });
  wire::State state;
  if (!sweep || !carried || !state.ParseFromString(*carried)) return std::nullopt;

  const std::uint64_t number = order.chunk().number();
  if (number >= sweep->chunk_count() || sweep->first_point(number) != order.first_index() ||
      sweep->first_point(number + 1) != order.end_index()) {
    throw std::runtime_error("the worker cuts the job into other chunks than the coordinator");
  }
  ChunkRun run = sweep->start(number, std::span(state.values().data(), state.values().size()));
  while (!hand.is_unwanted && !stopping_.stopped()) {
    const bool is_done = run.advance(kSlice);
    hand.fraction = run.fraction();
    if (is_done) return encode_chunk(*sweep, number, run.result());
  }
  return std::nullopt;
}

void Crew::report_failure(const wire::Order& order, const Hands::Hand& hand, const std::string& cause) {
  wire::Report report;
  *report.mutable_chunk() = order.chunk();
  report.set_failure(cause.empty() ? "the cause is unknown" : clip(cause, kLongestCause));
  persist(hand, [&] {
    link_.reports.stream().append(ChunkId::of(order.chunk()).key(), report.SerializeAsString());
  });
}

bool Crew::persist(const Hands::Hand& hand, const std::function<void()>& action) {
  bool has_waited = false;
  bool is_through = false;
  do {
    try {
      action();
      is_through = true;
    } catch (const BrokerError& error) {
      if (!std::exchange(has_waited, true)) log::warn("", "a chunk waits for the broker: {}", error.what());
      set_trouble(error.what());
    }
  } while (!is_through && stopping_.sleep(kPause) && !hand.is_unwanted);
  if (has_waited) set_trouble("");
  return is_through;
}

void Crew::set_trouble(std::string text) {
  const std::lock_guard lock(mutex_);
  trouble_ = std::move(text);
}

}  // namespace lyap::server::cluster
