#pragma once

#include <string>

#include "store/sqlite.h"

namespace lyap::server {

/// Creates a data folder if need be, and keeps other servers out of it. The kernel lets go if we die.
class FolderLock {
 public:
  /// Does nothing for an empty path.
  explicit FolderLock(const std::string& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  int descriptor_ = -1;
};

/// Brings a database to the current schema. One that is newer, or is not lyapd's, is refused untouched.
void prepare_schema(sqlite::Database& database, bool durable);

}  // namespace lyap::server
