#pragma once

#include <string>

#include "lyap/v1/result.pb.h"

// Results as text for people. Every piece but `model_title` and `warning_text` ends with a newline.
namespace lyap::cli {

/// "lorenz (sigma = 10, rho = 28, beta = 2.66667)", without the parameters that a sweep varies.
std::string model_title(const v1::Result& result);
std::string model_kind(const v1::ModelDescription& model, std::size_t dimension);
std::string warning_text(const v1::Warning& warning);

/// All of a run or an ensemble whose status is OK.
std::string run_report(const v1::Result& result);
std::string eigenvector_report(const v1::Result& result, const std::string& heading);
/// What follows a sweep's rows.
std::string sweep_report(const v1::Result& result);

}  // namespace lyap::cli
