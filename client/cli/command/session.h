#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/arguments.h"
#include "lyap/client/private_server.h"

namespace lyap::cli {

/// A command's server, and the jobs that the command has started on it.
class Session {
 public:
  /// What to use when no server is named.
  enum class Fallback { private_server, usual_address };

  /// The part of the progress bar that one of several jobs fills.
  struct Stage {
    std::string name;
    double from = 0;
    double to = 1;
  };

  Session(const Arguments& arguments, Fallback fallback);

  [[nodiscard]] const client::Client& client() const { return *client_; }

  /// These two name the model in a refusal.
  [[nodiscard]] v1::ValidateModelResponse validate(const v1::JobSpec& spec) const;
  std::string submit(const v1::SubmitJobRequest& request);

  /// Runs `work`, and cancels the jobs that it submitted if Ctrl-C or an error ends it.
  void with_own_jobs(const std::function<void()>& work);
  /// Shows the job's progress, and returns it once it has ended.
  [[nodiscard]] v1::Job wait_for(const std::string& job_id, const Stage& stage) const;
  /// The same, until `stop`.
  [[nodiscard]] v1::Job wait_for(const std::string& job_id, const Stage& stage,
                                 const std::stop_token& stop) const;

 private:
  void cancel_own_jobs() const;

  std::unique_ptr<client::PrivateServer> private_server_;
  std::optional<client::Client> client_;
  std::vector<std::string> own_jobs_;
};

/// Says on standard error why a job that has ended did not succeed.
void tell_failure(const v1::Job& job, const std::string& prefix = {});

}  // namespace lyap::cli
