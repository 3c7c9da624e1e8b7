#pragma once

#include <string>
#include <vector>

namespace lyap::server {

/// While it lives, a fatal signal appends the id of the job on the faulting thread to a file, so that the
/// next start can tell the job that crashed the server from those that ran beside it. One per process.
class CrashLog {
 public:
  explicit CrashLog(const std::string& path);
  CrashLog(const CrashLog&) = delete;
  CrashLog& operator=(const CrashLog&) = delete;
  ~CrashLog();

  /// One entry for each crash since the last `clear`.
  [[nodiscard]] std::vector<std::string> culprits() const;
  void clear();

 private:
  std::string path_;
};

/// Marks the calling thread as working for a job.
class Blame {
 public:
  explicit Blame(const std::string& job_id);
  Blame(const Blame&) = delete;
  Blame& operator=(const Blame&) = delete;
  ~Blame();
};

}  // namespace lyap::server
