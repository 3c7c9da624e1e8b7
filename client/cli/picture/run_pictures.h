#pragma once

#include <span>
#include <string>
#include <vector>

#include "lyap/v1/result.pb.h"
#include "output/views.h"
#include "picture/figure.h"

namespace lyap::cli {

/// The places of the variables that --axes names; without names, the first three. Throws client::InputError.
std::vector<int> orbit_axes(const std::string& names, const v1::ModelDescription& model);

Figure run_figure(View view, const v1::Result& result, const std::string& axes);
/// The convergence of several methods on one model, overlaid.
Figure comparison_figure(std::span<const v1::Result> results);

}  // namespace lyap::cli
