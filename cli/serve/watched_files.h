#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/base/stopwatch.h"
#include "common/files/file.h"

namespace fedmc::cli {

// Some files, which are loaded again whenever they change.
class WatchedFiles {
 public:
  // Puts what was loaded in use. It is called only if the files did not change meanwhile.
  using Commit = std::function<void()>;

  // `list` gives the files as they are now; any may be absent. `what` names them in the log.
  WatchedFiles(std::string what, std::function<std::vector<Path>()> list,
               std::function<StatusOr<Commit>()> load)
      : what_(std::move(what)), list_(std::move(list)), load_(std::move(load)) {}

  // The first time, whose failure is the caller's to report.
  Status Load();
  // Loads them if they have changed, and have then been left alone since the last call. A failure
  // is logged once, and tried again now and then.
  void Look();

  // Whether what is in use is not what the files hold.
  bool has_failed() const { return !failure_.empty(); }

 private:
  std::string State() const;

  std::string what_;
  std::function<std::vector<Path>()> list_;
  std::function<StatusOr<Commit>()> load_;
  std::string in_use_;
  std::string seen_;
  std::string tried_;
  std::string failure_;
  Stopwatch since_try_;
};

}  // namespace fedmc::cli
