#include "statistics/estimator.h"

#include <algorithm>
#include <cereal/archives/binary.hpp>
#include <cereal/types/vector.hpp>
#include <cmath>
#include <utility>

#include "lyap/core/error.h"
#include "statistics/record.h"
#include "statistics/report.h"
#include "statistics/schedule.h"
#include "statistics/stopping.h"

namespace lyap {
namespace {

using statistics::Record;
using statistics::Spectrum;

/// A run of open length is assessed whenever its blocks number a multiple of this.
constexpr std::size_t kAssessmentBlocks = 64;
constexpr std::size_t kMostHistoryPoints = 200;
constexpr std::size_t kMostHistoryValues = 50'000;

std::vector<HistoryPoint> trace_history(const Record& record, const Spectrum& spectrum) {
  const std::size_t blocks = record.blocks();
  const auto points = static_cast<double>(
      std::clamp<std::size_t>(kMostHistoryValues / record.vectors(), 8, kMostHistoryPoints));
  std::vector<HistoryPoint> history;
  std::size_t row = 0;
  for (double point = 1; point < points; ++point) {
    // Closer together at the start, where the exponents change fastest.
    const double share = point / points;
    row = std::max(row + 1, static_cast<std::size_t>(share * share * static_cast<double>(blocks)));
    if (row >= blocks) {
      break;
    }
    history.push_back(estimate_at(record, spectrum, row));
  }
  return history;
}

}  // namespace

class Estimator::Impl {
 public:
  Impl(const Settings& settings, const OrbitTraits& traits, const Stretch& start)
      : settings_(settings),
        traits_(traits),
        schedule_(settings, traits),
        record_(traits, schedule_.capacity(), start),
        rule_(settings, traits) {}

  [[nodiscard]] const statistics::Schedule& schedule() const { return schedule_; }
  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] double last_stop() const { return record_.end_time(); }
  void set_step_cost(double cost) { rule_.set_step_cost(cost); }
  void set_tangent_error(double error) { traits_.tangent_error = error; }

  void record(const Stretch& stretch) {
    const auto steps = static_cast<double>(stretch.steps);
    rule_.spend(steps - std::exchange(steps_, steps));
    if (schedule_.in_transient()) {
      record_.restart(stretch);
    } else {
      record_.append(stretch);
      if (stops_on_precision()) {
        review();
      }
    }
    schedule_.advance(stretch.end_time, steps_, rule_.step_budget());
    finished_ = finished_ || schedule_.at_end();
  }

  [[nodiscard]] Progress progress() const {
    Progress progress;
    progress.time = record_.end_time();
    progress.in_transient = schedule_.in_transient();
    if (settings_.time) {
      progress.fraction = progress.time / (settings_.transient.value_or(0) + *settings_.time);
    }
    progress.fraction = finished_ ? 1 : std::min(std::max(progress.fraction, rule_.fraction()), 1.0);
    if (record_.blocks() > 0) {
      for (const statistics::Exponent& exponent : estimate().exponents) {
        progress.exponents.push_back(exponent.value);
        if (record_.blocks() >= statistics::kFewestToJudge) {
          progress.standard_errors.push_back(exponent.error);
        }
      }
    }
    return progress;
  }

  void conclude(Result& result, bool with_history) const {
    const Spectrum spectrum = estimate();
    const statistics::Evidence evidence = weigh(spectrum);
    report(evidence, result);
    result.settings.time = evidence.time;
    result.settings.transient = record_.start_time();
    if (stops_on_precision()) {
      rule_.report(evidence, result);
    }
    if (with_history && record_.blocks() > 0) {
      result.history = trace_history(record_, spectrum);
      result.history.push_back({evidence.time, result.exponents, result.standard_errors});
    }
  }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(schedule_, record_, rule_, steps_, finished_);
    if (!record_.is_consistent() || (!finished_ && record_.blocks() >= schedule_.capacity())) {
      throw CheckpointError("The checkpoint's statistics do not belong to this run.");
    }
  }

 private:
  [[nodiscard]] bool stops_on_precision() const { return !settings_.time || settings_.precision; }

  [[nodiscard]] double averaged_time() const {
    return settings_.time && schedule_.at_end() ? *settings_.time : record_.duration();
  }
  [[nodiscard]] Spectrum estimate() const { return estimate_spectrum(record_, traits_, averaged_time()); }
  [[nodiscard]] statistics::Evidence weigh(const Spectrum& spectrum) const {
    return {settings_,      traits_, record_, spectrum, reach_verdict(record_, traits_, spectrum),
            averaged_time()};
  }

  /// Ends the run if it is good enough or has cost too much, and keeps room in the record.
  void review() {
    const bool exhausted = rule_.is_exhausted() && record_.blocks() >= 2 * statistics::kFewestToJudge;
    if (record_.blocks() % kAssessmentBlocks == 0 || exhausted) {
      const Spectrum spectrum = estimate();
      const std::size_t discarded = exhausted ? 0 : blocks_to_discard(spectrum);
      if (discarded > 0) {
        record_.drop_blocks(discarded);
        rule_.note_restart();
      } else {
        finished_ = rule_.is_met(weigh(spectrum), steps_) || exhausted;
      }
      // Blocks must keep pace with the time that has passed, even if all of it is discarded.
      const bool lags =
          discarded > 0 && 2 * schedule_.block_length() * schedule_.capacity() < record_.end_time();
      if (!finished_ && (record_.blocks() == schedule_.capacity() || lags)) {
        record_.thin();
        schedule_.double_blocks();
      }
    }
  }

  /// An automatic transient grows to cover whatever the orbit turns out to need. The count is even.
  [[nodiscard]] std::size_t blocks_to_discard(const Spectrum& spectrum) const {
    if (settings_.time || settings_.transient || spectrum.settled_row == 0) {
      return 0;
    }
    return spectrum.settled_row + spectrum.settled_row % 2;
  }

  Settings settings_;
  OrbitTraits traits_;
  statistics::Schedule schedule_;
  Record record_;
  statistics::StoppingRule rule_;
  double steps_ = 0;
  bool finished_ = false;
};

Estimator::Estimator(const Settings& settings, const OrbitTraits& traits, const Stretch& start)
    : impl_(std::make_unique<Impl>(settings, traits, start)) {}
Estimator::Estimator(Estimator&&) noexcept = default;
Estimator& Estimator::operator=(Estimator&&) noexcept = default;
Estimator::~Estimator() = default;

double Estimator::next_stop() const {
  return impl_->schedule().next_stop();
}

double Estimator::last_stop() const {
  return impl_->last_stop();
}

void Estimator::record(const Stretch& stretch) {
  impl_->record(stretch);
}

void Estimator::set_step_cost(double cost) {
  impl_->set_step_cost(cost);
}

void Estimator::set_tangent_error(double error) {
  impl_->set_tangent_error(error);
}

bool Estimator::in_transient() const {
  return impl_->schedule().in_transient();
}

bool Estimator::finished() const {
  return impl_->finished();
}

Progress Estimator::progress() const {
  return impl_->progress();
}

void Estimator::conclude(Result& result, bool with_history) const {
  impl_->conclude(result, with_history);
}

void Estimator::save(OutputArchive& archive) const {
  archive(*impl_);
}

void Estimator::load(InputArchive& archive) {
  archive(*impl_);
}

}  // namespace lyap
