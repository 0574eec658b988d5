#pragma once

#include <sys/types.h>

#include <map>
#include <string>
#include <vector>

#include "common/files/file.h"

namespace fedmc::cli {

// Daemons that cannot outlive this process: the destructor stops them, and the kernel does if the
// process is killed. While the object lives, SIGINT, SIGTERM and SIGHUP are seen only by Wait.
class ChildProcesses {
 public:
  ChildProcesses();
  ~ChildProcesses();
  ChildProcesses(const ChildProcesses&) = delete;
  ChildProcesses& operator=(const ChildProcesses&) = delete;

  // Starts `program` from this executable's folder. The child inherits the `shared` files, which
  // it can open under PathOf.
  Status Start(const std::string& label, const std::string& program,
               std::vector<std::string> arguments, const std::vector<const File*>& shared);

  // Until all have exited with 0, one has failed, or a signal has come. A failure has the family
  // of the child's exit status.
  Status Wait();

  static std::string PathOf(const File& shared);

 private:
  std::map<pid_t, std::string> labels_;  // of those not yet reaped
};

}  // namespace fedmc::cli
