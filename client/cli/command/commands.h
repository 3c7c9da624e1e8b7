#pragma once

#include "input/arguments.h"

// Each command returns its exit status, or throws.
namespace lyap::cli {

enum ExitStatus {
  kDone = 0,
  kJobFailed = 1,
  kBadInput = 2,
  kNoServer = 3,
  kInterrupted = 130,
  kClosedPipe = 141
};

/// `run` and `sweep`.
int compute(const Arguments& arguments);
int rerun(const Arguments& arguments);
int submit(const Arguments& arguments);
/// `watch` and `result`.
int fetch_result(const Arguments& arguments);

int compare(const Arguments& arguments);
int reproduce(const Arguments& arguments);

int validate(const Arguments& arguments);
int list_systems(const Arguments& arguments);
int list_jobs(const Arguments& arguments);
/// `cancel` and `delete`.
int end_jobs(const Arguments& arguments);
int check_health(const Arguments& arguments);
int print_capabilities(const Arguments& arguments);

}  // namespace lyap::cli
