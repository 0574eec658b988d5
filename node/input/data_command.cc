#include "node/input/data_command.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <set>

#include "common/base/memory.h"
#include "common/base/stopwatch.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

constexpr size_t kKeptErrorBytes = 600;

bool IsInWord(unsigned char c) { return std::isalnum(c) != 0 || c >= 0x80; }

// Calls `take` with each word, and with each stretch between two.
template <typename Take>
void ForEachStretch(std::string_view text, Take take) {
  while (!text.empty()) {
    const bool is_word = IsInWord(text[0]);
    const size_t size = std::ranges::find(text, !is_word, IsInWord) - text.begin();
    take(text.substr(0, size), is_word);
    text.remove_prefix(size);
  }
}

std::string WithSecretsOfEnvironment(const std::string& command) {
  constexpr std::array kSigns{"pass", "pwd", "secret", "token", "key", "credential", "url", "dsn"};
  std::string all = command;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    const std::string_view setting = *variable;
    const std::string name(setting.substr(0, setting.find('=')));
    const auto is_in_name = [lower = Lowercase(name)](const char* sign) {
      return lower.find(sign) != std::string::npos;
    };
    if (!name.ends_with("OLDPWD") && name != "PWD" &&
        (command.find(name) != std::string::npos || std::ranges::any_of(kSigns, is_in_name)))
      all += setting.substr(name.size());
  }
  return all;
}

// It and all that it starts end with this object.
class Shell {
 public:
  Shell() = default;
  Shell(const Shell&) = delete;
  Shell& operator=(const Shell&) = delete;
  ~Shell() {
    if (pid_ == 0) return;
    kill(-pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
  }

  Status Start(const std::string& command) {
    std::array<File, 2> written;
    posix_spawn_file_actions_t files;
    for (size_t i = 0; i < streams_.size(); ++i) {
      std::array<int, 2> ends{};
      if (pipe2(ends.data(), O_CLOEXEC) != 0) return FileError("create", "a pipe");
      streams_[i] = File(ends[0], kDataCommandName);
      written[i] = File(ends[1], kDataCommandName);
    }
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, written[0].descriptor(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, written[1].descriptor(), STDERR_FILENO);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
    // A daemon blocks and ignores signals that a command needs.
    posix_spawnattr_t settings;
    posix_spawnattr_init(&settings);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&settings, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&settings, &signals);
    posix_spawnattr_setflags(&settings,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    // A plain shell would report only on the last part of a pipeline or a list.
    std::array<std::string, 6> words{"bash", "-e", "-o", "pipefail", "-c", command};
    std::array<char*, 7> arguments{};
    for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
    const int error = posix_spawnp(&pid_, "bash", &files, &settings, arguments.data(), environ);
    posix_spawnattr_destroy(&settings);
    posix_spawn_file_actions_destroy(&files);
    if (error == 0) return OkStatus();
    pid_ = 0;
    return InputError("--data-command needs bash: {}", std::strerror(error));
  }

  // Returns the status that waitpid gives. `errors` gets the end of the standard error.
  StatusOr<int> Collect(double seconds, const File& output, std::string& errors) {
    constexpr int kMillisecondsBetweenLooks = 20;
    const Stopwatch clock;
    const MemoryRoom room = MemoryRoom::Shared();
    std::array<pollfd, 2> open{
        {{streams_[0].descriptor(), POLLIN, 0}, {streams_[1].descriptor(), POLLIN, 0}}};
    std::string buffer(size_t{1} << 16U, '\0');
    for (double bytes = 0; clock.Seconds() < seconds;) {
      // Its end is looked for first, so that nothing that it wrote can be missed.
      const bool has_ended = open[0].fd < 0 && HasEnded();
      if (poll(open.data(), open.size(), has_ended ? 0 : kMillisecondsBetweenLooks) == 0 &&
          has_ended)
        return Reap();
      for (pollfd& stream : open) {
        const ssize_t got =
            stream.revents != 0 ? read(stream.fd, buffer.data(), buffer.size()) : -1;
        if (got == 0) stream.fd = -1;
        if (got <= 0) continue;
        if (&stream == &open[1]) {
          errors.append(buffer, 0, got);
          if (errors.size() > buffer.size()) errors.erase(0, errors.size() - buffer.size());
          continue;
        }
        RETURN_IF_ERROR(room.Check(bytes += static_cast<double>(got), kDataCommandName,
                                   "have it write a file, or compress what it prints"));
        RETURN_IF_ERROR(output.Write({buffer.data(), static_cast<size_t>(got)}));
      }
    }
    return InputError("--data-command did not end within the {} s of --data-timeout", seconds);
  }

 private:
  bool HasEnded() const {
    siginfo_t ending{};
    return waitid(P_PID, pid_, &ending, WEXITED | WNOHANG | WNOWAIT) != 0 || ending.si_pid != 0;
  }

  StatusOr<int> Reap() {
    int status = 0;
    if (waitpid(std::exchange(pid_, 0), &status, 0) >= 0) return status;
    return InputError("how --data-command ended is not known: {}", std::strerror(errno));
  }

  pid_t pid_ = 0;
  std::array<File, 2> streams_;  // its standard output and its standard error
};

std::string LastWordsOf(const std::string& command, std::string_view errors) {
  std::vector<std::string> lines = SplitList(WithoutWordsOf(command, errors), '\n');
  std::erase(lines, "");
  const std::string text = Join(lines, " / ");
  if (text.empty()) return "";
  return fmt::format("; with its own words hidden, it said: {}{}",
                     text.size() > kKeptErrorBytes ? "..." : "",
                     Printable(text.substr(text.size() - std::min(text.size(), kKeptErrorBytes))));
}

}  // namespace

// A secret may be joined to a flag, as in -pSECRET, or be printed within a longer word.
std::string WithoutWordsOf(const std::string& command, std::string_view text) {
  constexpr size_t kTellingLength = 4;
  std::set<std::string> secret;
  ForEachStretch(WithSecretsOfEnvironment(command), [&](std::string_view stretch, bool is_word) {
    if (is_word) secret.insert(Lowercase(stretch));
  });
  std::string shown;
  // The punctuation of a secret is part of it, so all between two spaces goes together.
  for (size_t at = 0; at < text.size();) {
    const size_t end = std::min(text.find_first_of(" \t\r\n", at), text.size());
    bool is_secret = false;
    ForEachStretch(text.substr(at, end - at), [&](std::string_view stretch, bool is_word) {
      const std::string word = Lowercase(stretch);
      const auto overlaps = [&](const std::string& own) {
        return own == word || (word.size() > 2 && std::string_view(own).substr(1) == word) ||
               (word.size() >= kTellingLength && own.find(word) != std::string::npos) ||
               (own.size() >= kTellingLength && word.find(own) != std::string::npos);
      };
      is_secret = is_secret || (is_word && std::ranges::any_of(secret, overlaps));
    });
    shown += is_secret ? "***" : text.substr(at, end - at);
    shown += text.substr(end, 1);
    at = end + 1;
  }
  return shown;
}

StatusOr<File> RunDataCommand(const std::string& command, double seconds) {
  ASSIGN_OR_RETURN(File output, File::InMemory("", kDataCommandName));
  Shell shell;
  RETURN_IF_ERROR(shell.Start(command));
  std::string errors;
  const StatusOr<int> status = shell.Collect(seconds, output, errors);
  if (status.ok() && *status == 0) return output;
  const std::string ending =
      !status.ok() ? Message(status.status())
      : WIFEXITED(*status)
          ? fmt::format("--data-command exited with status {}", WEXITSTATUS(*status))
          : fmt::format("--data-command was ended by signal {}", WTERMSIG(*status));
  return InputError("{}, after printing {}{}", ending, Count(output.Size(), "byte"),
                    LastWordsOf(command, errors));
}

}  // namespace fedmc::node
