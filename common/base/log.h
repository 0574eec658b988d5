// Progress, warnings and errors, all on stderr. Thread-safe.
#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>
#include <vector>

namespace fedmc {

enum class Severity { kInfo, kWarning, kError };

// Lines start with `program`.
void InitLog(const std::string& program);

// Drops progress and kInfo lines from now on.
void QuietLog();

void Log(Severity severity, const std::string& message);

// While it lives, what this thread logs is kept from stderr, and its warnings are gathered here.
class GatheredWarnings {
 public:
  GatheredWarnings();
  ~GatheredWarnings();
  GatheredWarnings(const GatheredWarnings&) = delete;
  GatheredWarnings& operator=(const GatheredWarnings&) = delete;

  const std::vector<std::string>& messages() const { return messages_; }

 private:
  std::vector<std::string> messages_;
  std::vector<std::string>* outer_;
};

// A terminal gets `brief`, in place of the progress before it. Anything else gets `line`.
void ShowProgress(const std::string& line, const std::string& brief);

template <typename... Args>
void Info(fmt::format_string<Args...> format, Args&&... args) {
  Log(Severity::kInfo, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void Warn(fmt::format_string<Args...> format, Args&&... args) {
  Log(Severity::kWarning, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace fedmc
