#pragma once

#include <string>

#include "input/arguments.h"
#include "lyap/client/error.h"
#include "lyap/v1/service.pb.h"

namespace lyap::cli {

/// The job that the command line describes, with the model read from wherever it is.
v1::SubmitJobRequest read_request(const Arguments& arguments);

/// A result as --json wrote it. Only a sweep's has rows.
struct Record {
  v1::Result result;
  v1::RowBatch rows;
};

/// True when `target` is meant as a file and not as a job's id.
bool names_record(const std::string& target);
Record read_record(const std::string& path, bool with_rows);

/// The error's message, after the model's name if the fault has a place in its text.
std::string describe_fault(const client::InputError& error, const v1::ModelSource& model);

}  // namespace lyap::cli
