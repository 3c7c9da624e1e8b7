#include "statistics/stationarity.h"

#include <algorithm>
#include <cmath>

namespace lyap::statistics {
namespace {

/// Scatter below a tenth of an e-folding a block is not worth cutting a run for.
constexpr double kLeastVariance = 0.01;
/// The largest of many trials is tested, so the bar is higher than for one.
constexpr double kChangeSignificance = 5;
/// Growth has paused when it falls below this share of its mean.
constexpr double kPausedShare = 0.25;
/// A pause counts once it has cost this many e-foldings.
constexpr double kLeastPause = 20;
/// Sticking costs at least this many e-foldings, and this share of the standard deviation of the whole gain.
constexpr double kLeastSticking = 6;
constexpr double kStickingShare = 0.1;

double excess(const Series& series, std::size_t row, double rate) {
  return series.values[row + 1] - series.values[row] - rate * (series.times[row + 1] - series.times[row]);
}

/// The split at which the head differs most from the tail, measured by the tail's scatter.
std::size_t likeliest_change(const Series& series) {
  const std::size_t blocks = series.blocks();
  const double rate = series.from(blocks - kFewestBlocks).rate();
  const double per_block = static_cast<double>(blocks) / series.duration();
  const double whole = series.gain() - rate * series.duration();
  double sum = 0;
  double squares = 0;
  double weighted = 0;
  double lengths = 0;
  double best_score = kChangeSignificance * kChangeSignificance / 2;
  std::size_t best = 0;
  for (std::size_t row = blocks - 1; row > 0; --row) {
    const double gain = excess(series, row, rate);
    const double length = (series.times[row + 1] - series.times[row]) * per_block;
    sum += gain;
    squares += gain * gain;
    weighted += gain * length;
    lengths += length * length;
    if (blocks - row < kFewestBlocks) {
      continue;
    }
    const double tail = (series.times.back() - series.times[row]) * per_block;
    const double head = static_cast<double>(blocks) - tail;
    const double mean = sum / tail;
    const double scatter = squares - 2 * mean * weighted + mean * mean * lengths;
    const double shift = whole - sum - mean * head;
    // A short tail must not win by a scatter that is small by chance.
    const double weight = shift * shift * tail * (tail - 4);
    const double noise = (scatter + kLeastVariance * tail) * head * static_cast<double>(blocks);
    if (weight > best_score * noise) {
      best_score = weight / noise;
      best = row;
    }
  }
  return best;
}

}  // namespace

std::size_t find_change(const Series& series) {
  if (series.blocks() < 2 * kFewestBlocks) {
    return 0;
  }
  const std::size_t change = likeliest_change(series);
  if (change == 0) {
    return 0;
  }
  const Series head = series.until(change);
  const Series tail = series.from(change);
  const Trend trend = fit_trend(tail);
  const double ratio = head.duration() / tail.duration();
  const double variance = trend.variance(head.duration()) + std::pow(ratio * trend.rise_deviation, 2);
  const double shift = head.gain() - ratio * trend.rise;
  const double bar = kChangeSignificance * (1 + 8.0 / static_cast<double>(tail.blocks()));
  return shift * shift > bar * bar * variance ? change : 0;
}

bool is_episode(const Series& series, std::size_t change) {
  const double settled = series.from(change).rate();
  const double opening = series.until((change + 3) / 4).rate() - settled;
  const double head = series.until(change).rate() - settled;
  return opening / head < 0.5;
}

bool is_fluctuation(const Series& series, std::size_t change) {
  const Series head = series.until(change);
  const Series tail = series.from(change);
  if (head.blocks() < tail.blocks()) {
    return false;
  }
  const double shift = tail.gain() - head.rate() * tail.duration();
  const double variance = fit_trend(head).variance(tail.duration()) * series.duration() / head.duration();
  return shift * shift < kChangeSignificance * kChangeSignificance * variance;
}

bool stops_at_the_end(const Series& series) {
  const std::size_t blocks = series.blocks();
  if (blocks < 3 * kFewestBlocks) {
    return false;
  }
  const Series before = series.until(blocks - kFewestBlocks);
  const double rate = before.rate();
  for (std::size_t length = 1; length <= kFewestBlocks; ++length) {
    const Series end = series.from(blocks - length);
    const double expected = rate * end.duration();
    const double lost = expected - end.gain();
    if (expected > 0 && lost > kLeastPause && end.gain() < kPausedShare * expected &&
        lost > 2 * kSignificance * std::sqrt(fit_trend(before).variance(end.duration()))) {
      return true;
    }
  }
  return false;
}

bool has_long_memory(const Series& series) {
  const std::size_t blocks = series.blocks();
  if (blocks < 3 * kFewestBlocks) {
    return false;
  }
  const std::size_t lag = std::max<std::size_t>(4, blocks / 16);
  const std::size_t short_lag = std::max<std::size_t>(1, lag / 8);
  const double growth = (allan_variance(series, lag) / static_cast<double>(lag)) /
                        (allan_variance(series, short_lag) / static_cast<double>(short_lag));
  // The fewer the blocks, the more this ratio scatters by chance.
  return growth > 3 + 64 / static_cast<double>(blocks);
}

bool has_long_pause(const Series& series) {
  // The stretch that falls furthest behind half the mean rate. A full stop loses twice that.
  const double half_rate = series.rate() / 2;
  double behind = 0;
  double lost = 0;
  for (std::size_t row = 0; row < series.blocks(); ++row) {
    behind = std::max(0.0, behind - excess(series, row, half_rate));
    lost = std::max(lost, 2 * behind);
  }
  return lost > kLeastSticking &&
         lost > kStickingShare * std::sqrt(fit_trend(series).variance(series.duration()));
}

}  // namespace lyap::statistics
