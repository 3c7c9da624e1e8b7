#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "command/commands.h"
#include "command/interrupt.h"
#include "lyap/client/error.h"
#include "output/console.h"

namespace lyap::cli {
namespace {

int dispatch(const Arguments& arguments) {
  switch (arguments.command) {
    case Command::run:
    case Command::sweep: return compute(arguments);
    case Command::compare: return compare(arguments);
    case Command::rerun: return rerun(arguments);
    case Command::reproduce: return reproduce(arguments);
    case Command::validate: return validate(arguments);
    case Command::systems: return list_systems(arguments);
    case Command::submit: return submit(arguments);
    case Command::watch:
    case Command::result: return fetch_result(arguments);
    case Command::cancel:
    case Command::remove: return end_jobs(arguments);
    case Command::jobs: return list_jobs(arguments);
    case Command::health: return check_health(arguments);
    case Command::capabilities: return print_capabilities(arguments);
  }
  return kBadInput;
}

int refuse(const std::exception& error, int status) {
  tell(error.what());
  return status;
}

int run(int argc, const char* const* argv) {
  try {
    const std::optional<Arguments> arguments = read_arguments(argc, argv);
    if (!arguments) return kDone;
    if (arguments->output.quiet) forbid_progress();
    return dispatch(*arguments);
  } catch (const client::StoppedError&) {
    return kInterrupted;
  } catch (const ClosedPipe&) {
    return kClosedPipe;
  } catch (const client::InputError& error) {
    return refuse(error, kBadInput);
  } catch (const client::NotFoundError& error) {
    return refuse(error, kBadInput);
  } catch (const client::ConflictError& error) {
    return refuse(error, kBadInput);
  } catch (const client::ServerError& error) {
    return refuse(error, kJobFailed);
  } catch (const client::Error& error) {
    return refuse(error, kNoServer);
  } catch (const std::exception& error) {
    return refuse(error, kJobFailed);
  }
}

/// A closed standard stream would pass its number on to a socket, which would then get the output.
void occupy_standard_descriptors() {
  for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; ++descriptor) {
    if (fcntl(descriptor, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

}  // namespace
}  // namespace lyap::cli

int main(int argc, char** argv) {
  using namespace lyap::cli;
  occupy_standard_descriptors();
  // gRPC's log would only repeat, at length, the errors that are reported here.
  setenv("GRPC_VERBOSITY", "NONE", 0);
  // A closed pipe should cancel the job, not abandon it.
  std::signal(SIGPIPE, SIG_IGN);
  watch_for_interrupt();
  const int status = run(argc, argv);
  if (interrupt_token().stop_requested()) exit_interrupted();
  clear_progress();
  return status;
}
