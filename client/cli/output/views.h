#pragma once

#include <string>
#include <string_view>

#include "lyap/v1/result.pb.h"
#include "output/table.h"

namespace lyap::cli {

/// The part of a run's result that goes into a CSV file or a picture.
enum class View {
  history,
  spectrum,
  eigenvectors,
  orbit,
  finite_time,
  histogram,
  covariant,
  backward,
  angles,
  indicators,
  members
};

/// The one that --show names. Without a name: the analysis that the settings ask for, else the history.
View choose_view(const std::string& name, const v1::Settings& settings);
/// Turns on the analysis that the view needs. Throws client::InputError if that takes a value from the user.
void ask_for(View view, v1::Settings& settings);
/// Throws client::InputError, which names the flag to run with, if the result lacks the view.
void require(View view, const v1::Result& result);

Table table_of(View view, const v1::Result& result);

/// For a sweep's rows and for a run's series: megno, log10_sali, log10_gali_2 and so on.
void add_indicator_columns(std::vector<std::string>& columns, std::size_t gali_count);
void add_indicators(Row& row, const v1::IndicatorSample& sample, std::size_t gali_count);

}  // namespace lyap::cli
