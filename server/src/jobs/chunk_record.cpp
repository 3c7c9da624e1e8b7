#include "jobs/chunk_record.h"

#include <algorithm>
#include <iterator>

#include "convert/fields.h"
#include "convert/result.h"
#include "lyap/core/engine.h"
#include "support/error.h"
#include "support/text.h"

namespace lyap::server {
namespace {

constexpr std::size_t kFailuresListed = 100;
constexpr std::size_t kLongestCause = 1000;

records::Chunk empty_chunk(const Sweep& sweep, std::uint64_t number) {
  records::Chunk chunk;
  chunk.set_number(number);
  chunk.set_first_index(sweep.first_point(number));
  chunk.set_point_count(sweep.first_point(number + 1) - chunk.first_index());
  return chunk;
}

}  // namespace

records::Chunk encode_chunk(const Sweep& sweep, std::uint64_t number, const ChunkResult& result) {
  static const std::string engine = engine_fingerprint();
  records::Chunk chunk = empty_chunk(sweep, number);
  Tally tally;
  v1::RowBatch batch;
  for (const SweepRow& row : result.rows) {
    *batch.add_rows() = to_proto(row);
    tally.add(row);
  }
  chunk.set_rows(batch.SerializeAsString());

  records::ChunkSummary& summary = *chunk.mutable_summary();
  *summary.mutable_effort() = to_proto(result.effort);
  *summary.mutable_timing() = to_proto(result.timing);
  *summary.mutable_tally() = tally.summary();
  assign(summary.mutable_carried_state(), result.carried_state);
  if (result.first_orbit) *summary.mutable_first_orbit() = to_proto(*result.first_orbit);
  summary.set_engine(engine);
  return chunk;
}

records::Chunk failed_chunk(const Sweep& sweep, std::uint64_t number, const std::string& cause) {
  records::Chunk chunk = empty_chunk(sweep, number);
  v1::RowBatch batch;
  for (std::uint64_t i = 0; i < chunk.point_count(); ++i) {
    v1::SweepRow& row = *batch.add_rows();
    row.set_index(chunk.first_index() + i);
    assign(row.mutable_values(), sweep.values_at(row.index()));
    row.set_status(v1::ORBIT_STATUS_NOT_COMPUTED);
    row.set_regime(v1::REGIME_UNDECIDED);
  }
  chunk.set_rows(batch.SerializeAsString());
  chunk.mutable_summary()->set_failure(clip(cause, kLongestCause));
  auto& count = *chunk.mutable_summary()->mutable_tally()->add_statuses();
  count.set_status(v1::ORBIT_STATUS_NOT_COMPUTED);
  count.set_points(chunk.point_count());
  return chunk;
}

v1::RowBatch rows_of(const records::Chunk& chunk) {
  v1::RowBatch batch;
  if (!batch.ParseFromString(chunk.rows()) ||
      static_cast<std::uint64_t>(batch.rows_size()) != chunk.point_count()) {
    throw StoreError(grpc::DATA_LOSS, "the stored chunk of rows is damaged");
  }
  return batch;
}

ChunkResult decode_chunk(const records::Chunk& chunk) {
  const records::ChunkSummary& summary = chunk.summary();
  ChunkResult result{.carried_state = to_vector(summary.carried_state()),
                     .effort = from_proto(summary.effort()),
                     .timing = from_proto(summary.timing())};
  const v1::RowBatch batch = rows_of(chunk);
  for (const v1::SweepRow& row : batch.rows()) result.rows.push_back(from_proto(row));
  if (summary.has_first_orbit()) result.first_orbit = from_proto(summary.first_orbit());
  return result;
}

bool fits(const Sweep& sweep, const records::Chunk& chunk) {
  return chunk.number() < sweep.chunk_count() && chunk.first_index() == sweep.first_point(chunk.number()) &&
         chunk.first_index() + chunk.point_count() == sweep.first_point(chunk.number() + 1);
}

void Tally::add(const SweepRow& row) {
  ++statuses_[to_proto(row.status)];
  if (row.status == Status::ok) ++regimes_[to_proto(row.regime)];
  for (const std::string& code : row.warning_codes) ++warnings_[code];
}

void Tally::add(const v1::SweepSummary& other) {
  for (const auto& count : other.statuses()) statuses_[count.status()] += count.points();
  for (const auto& count : other.regimes()) regimes_[count.regime()] += count.points();
  for (const auto& count : other.warnings()) warnings_[count.code()] += count.points();
}

v1::SweepSummary Tally::summary() const {
  v1::SweepSummary summary;
  for (const auto& [status, points] : statuses_) {
    auto& count = *summary.add_statuses();
    count.set_status(status);
    count.set_points(points);
  }
  for (const auto& [regime, points] : regimes_) {
    auto& count = *summary.add_regimes();
    count.set_regime(regime);
    count.set_points(points);
  }
  for (const auto& [code, points] : warnings_) {
    auto& count = *summary.add_warnings();
    count.set_code(code);
    count.set_points(points);
  }
  return summary;
}

void ChunkTotals::add(const records::Chunk& chunk) {
  const records::ChunkSummary& summary = chunk.summary();
  points_ += chunk.point_count();
  tally_.add(summary.tally());
  if (!summary.failure().empty()) {
    failed_points_ += chunk.point_count();
    v1::FailedChunk& failure = failures_[chunk.first_index()];
    failure.set_first_index(chunk.first_index());
    failure.set_point_count(chunk.point_count());
    failure.set_message(summary.failure());
    if (failures_.size() > kFailuresListed) failures_.erase(std::prev(failures_.end()));
    return;
  }
  if (engine_.empty()) engine_ = summary.engine();
  mixes_engines_ |= engine_ != summary.engine();

  const v1::Effort& effort = summary.effort();
  effort_.set_equations(std::max(effort_.equations(), effort.equations()));
  effort_.set_steps(effort_.steps() + effort.steps());
  effort_.set_rejected_steps(effort_.rejected_steps() + effort.rejected_steps());
  effort_.set_evaluations(effort_.evaluations() + effort.evaluations());
  effort_.set_renormalisations(effort_.renormalisations() + effort.renormalisations());
  effort_.set_events(effort_.events() + effort.events());
  effort_.set_chart_changes(effort_.chart_changes() + effort.chart_changes());
  if (effort.has_orthonormality_loss()) {
    effort_.set_orthonormality_loss(std::max(effort_.orthonormality_loss(), effort.orthonormality_loss()));
  }
  timing_.set_cpu_seconds(timing_.cpu_seconds() + summary.timing().cpu_seconds());
  timing_.set_compile_seconds(timing_.compile_seconds() + summary.timing().compile_seconds());
}

void ChunkTotals::write(v1::Result& result) const {
  *result.mutable_effort() = effort_;
  *result.mutable_timing() = timing_;
  for (const auto& [index, failure] : failures_) *result.add_failed_chunks() = failure;
}

}  // namespace lyap::server
