#include "cli/launch/child_processes.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "common/base/stopwatch.h"

namespace fedmc::cli {
namespace {

sigset_t WatchedSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGCHLD}) sigaddset(&signals, signal);
  return signals;
}

void MaskWatchedSignals(int how) {
  const sigset_t signals = WatchedSignals();
  pthread_sigmask(how, &signals, nullptr);
}

Status Outcome(const std::string& label, int wait_status) {
  if (WIFSIGNALED(wait_status)) {
    return FederationError("{} was killed by signal {}; run the same command again to resume",
                           label, WTERMSIG(wait_status));
  }
  const int code = WEXITSTATUS(wait_status);
  return code == 0
             ? OkStatus()
             : ErrorWithExitStatus(code, fmt::format("{} failed with exit status {}", label, code));
}

}  // namespace

ChildProcesses::ChildProcesses() {
  std::signal(SIGCHLD, SIG_DFL);  // if it were ignored, exit statuses would be lost
  MaskWatchedSignals(SIG_BLOCK);
}

ChildProcesses::~ChildProcesses() {
  // SIGTERM lets the center write a checkpoint.
  for (const auto& [pid, label] : labels_) kill(pid, SIGTERM);
  const Clock::time_point deadline = After(10);
  for (const auto& [pid, label] : labels_) {
    while (waitpid(pid, nullptr, WNOHANG) == 0) {
      if (Clock::now() > deadline) kill(pid, SIGKILL);
      usleep(2000);
    }
  }
}

std::string ChildProcesses::PathOf(const File& shared) {
  return fmt::format("/proc/self/fd/{}", shared.descriptor());
}

Status ChildProcesses::Start(const std::string& label, const std::string& program,
                             std::vector<std::string> arguments,
                             const std::vector<const File*>& shared) {
  const Path path = std::filesystem::read_symlink("/proc/self/exe").parent_path() / program;
  if (access(path.c_str(), X_OK) != 0) return FileError("run", path);
  arguments.insert(arguments.begin(), path);
  std::vector<char*> argv;
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);

  const pid_t parent = getpid();
  // A fork would copy the page tables of all the entries. The child makes only system calls.
  const pid_t pid = vfork();
  if (pid < 0) return FileError("start", path);
  if (pid == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent) _exit(3);
    for (const File* file : shared) fcntl(file->descriptor(), F_SETFD, 0);
    MaskWatchedSignals(SIG_UNBLOCK);
    execv(argv[0], argv.data());
    _exit(3);
  }
  labels_[pid] = label;
  return OkStatus();
}

Status ChildProcesses::Wait() {
  const sigset_t signals = WatchedSignals();
  while (!labels_.empty()) {
    int signal = 0;
    sigwait(&signals, &signal);
    if (signal != SIGCHLD)
      return absl::CancelledError("interrupted; run the same command again to resume");
    int wait_status = 0;
    for (pid_t pid = 0; (pid = waitpid(-1, &wait_status, WNOHANG)) > 0;) {
      if (const auto child = labels_.extract(pid))
        RETURN_IF_ERROR(Outcome(child.mapped(), wait_status));
    }
  }
  return OkStatus();
}

}  // namespace fedmc::cli
