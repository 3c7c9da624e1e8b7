#include "output/sweep_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "output/names.h"
#include "output/report.h"
#include "output/views.h"

namespace lyap::cli {
namespace {

std::string warning_codes(const v1::SweepRow& point) {
  return fmt::format("{}", fmt::join(point.warning_codes(), ";"));
}

class CsvWriter : public SweepWriter {
 public:
  explicit CsvWriter(Destination destination) : destination_(std::move(destination)) {}

  void begin(const v1::SweepLayout& layout) override {
    constexpr std::size_t kHighestGali = 32;
    count_ = layout.exponent_count();
    has_indicators_ = layout.has_indicators();
    gali_count_ = std::clamp<std::size_t>(count_, 2, kHighestGali) - 1;

    Table header;
    for (const v1::Axis& axis : layout.grid().axes()) header.columns.push_back(axis.name());
    header.columns.emplace_back("status");
    add_numbered(header.columns, "lambda", count_);
    add_numbered(header.columns, "error", count_);
    header.columns.insert(header.columns.end(), {"regime", "errors_reliable", "warnings"});
    if (has_indicators_) add_indicator_columns(header.columns, gali_count_);
    rename_clashes(header.columns, 0, layout.grid().axes_size());
    destination_.write(to_csv(header));
  }

  void add(const v1::RowBatch& batch) override {
    std::string text;
    Row row;
    for (const v1::SweepRow& point : batch.rows()) {
      const bool is_ok = point.status() == v1::ORBIT_STATUS_OK;
      row.assign(point.values().begin(), point.values().end());
      row.emplace_back(name_of(point.status()));
      add_numbers(row, span_of(point.exponents()), count_);
      add_numbers(row, span_of(point.standard_errors()), count_);
      row.insert(row.end(), {is_ok ? name_of(point.regime()) : "", is_ok && point.errors_reliable(),
                             warning_codes(point)});
      if (has_indicators_ && point.has_indicators()) {
        add_indicators(row, point.indicators(), gali_count_);
      } else if (has_indicators_) {
        add_numbers(row, {}, gali_count_ + 2);
      }
      append_csv(text, row);
    }
    destination_.write(text);
  }

  void end(const v1::Result* /*result*/) override {}

 private:
  Destination destination_;
  std::size_t count_ = 0;
  std::size_t gali_count_ = 0;
  bool has_indicators_ = false;
};

class JsonWriter : public SweepWriter {
 public:
  explicit JsonWriter(Destination destination) : destination_(std::move(destination)) {}

  void begin(const v1::SweepLayout& /*layout*/) override { destination_.write("{\n \"rows\": ["); }

  void add(const v1::RowBatch& batch) override {
    if (batch.rows().empty()) return;
    // Each call into protobuf has a high fixed cost, so a whole batch is printed, and then cut into lines.
    v1::RowBatch rows;
    *rows.mutable_rows() = batch.rows();
    const std::string json = to_json(rows, false);
    const std::size_t last = json.rfind(']');
    std::string text = std::exchange(has_rows_, true) ? "," : "";
    for (std::size_t start = json.find('[') + 1; start < last;) {
      const std::size_t next = std::min(json.find("{\"index\":", start + 1), last);
      text.append("\n  ").append(json, start, next - start);
      start = next;
    }
    destination_.write(text);
  }

  void end(const v1::Result* result) override {
    destination_.write(result == nullptr ? "\n ]\n}\n" : "\n ]," + to_json(*result).substr(1) + '\n');
  }

 private:
  Destination destination_;
  bool has_rows_ = false;
};

/// The widths are fixed, since a row is printed before the later ones are known.
class TextWriter : public SweepWriter {
 public:
  explicit TextWriter(bool with_rows) : with_rows_(with_rows) {}

  void begin(const v1::SweepLayout& layout) override {
    if (!with_rows_) return;
    count_ = static_cast<int>(layout.exponent_count());
    has_indicators_ = layout.has_indicators();
    std::string header;
    for (const v1::Axis& axis : layout.grid().axes())
      header += fmt::format("{:>12} ", printable(axis.name()));
    for (int i = 1; i <= count_; ++i) header += fmt::format("{:>12} {:<9} ", fmt::format("λ{}", i), "");
    if (has_indicators_) header += fmt::format("{:>10} {:>10} ", "MEGNO", "log10 SALI");
    print(header + " regime\n");
  }

  void add(const v1::RowBatch& batch) override {
    if (!with_rows_) return;
    std::string text;
    for (const v1::SweepRow& point : batch.rows()) text += line_for(point);
    print(text);
  }

  void end(const v1::Result* result) override {
    if (result != nullptr) print((with_rows_ ? "\n" : "") + sweep_report(*result));
  }

 private:
  [[nodiscard]] std::string line_for(const v1::SweepRow& point) const {
    std::string line;
    for (const double value : point.values()) line += fmt::format("{:>12.7g} ", value);
    for (int i = 0; i < count_; ++i) {
      const bool has_error = i < point.standard_errors_size() && std::isfinite(point.standard_errors(i));
      line += fmt::format("{:>12} {:<9} ",
                          i < point.exponents_size() ? fmt::format("{:.5g}", point.exponents(i)) : "-",
                          has_error ? fmt::format("± {:.2g}", point.standard_errors(i)) : "");
    }
    if (has_indicators_) {
      const v1::IndicatorSample& sample = point.indicators();
      line +=
          fmt::format("{:>10} {:>10} ", point.has_indicators() ? fmt::format("{:.4g}", sample.megno()) : "-",
                      sample.has_log10_sali() ? fmt::format("{:.4g}", sample.log10_sali()) : "-");
    }
    line += ' ' + (point.status() == v1::ORBIT_STATUS_OK ? name_of(point.regime()) : name_of(point.status()));
    if (!point.warning_codes().empty()) line += " (" + printable(warning_codes(point)) + ')';
    return line + '\n';
  }

  bool with_rows_;
  int count_ = 0;
  bool has_indicators_ = false;
};

}  // namespace

std::unique_ptr<SweepWriter> csv_sweep_writer(Destination destination) {
  return std::make_unique<CsvWriter>(std::move(destination));
}

std::unique_ptr<SweepWriter> json_sweep_writer(Destination destination) {
  return std::make_unique<JsonWriter>(std::move(destination));
}

std::unique_ptr<SweepWriter> text_sweep_writer(bool with_rows) {
  return std::make_unique<TextWriter>(with_rows);
}

}  // namespace lyap::cli
