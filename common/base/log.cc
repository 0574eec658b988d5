#include "common/base/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

#include "common/base/text.h"

namespace fedmc {
namespace {

constexpr const char* kEraseLine = "\r\x1b[K";

thread_local std::vector<std::string>* gathered = nullptr;

bool OnTerminal() {
  static const bool terminal = isatty(STDERR_FILENO) != 0;
  return terminal;
}

size_t TerminalWidth() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

void InitLog(const std::string& program) {
  auto logger = spdlog::stderr_logger_mt(program);
  logger->set_pattern(std::string(OnTerminal() ? kEraseLine : "") + "%n: %v");
  spdlog::set_default_logger(logger);
}

void QuietLog() { spdlog::set_level(spdlog::level::warn); }

GatheredWarnings::GatheredWarnings() : outer_(std::exchange(gathered, &messages_)) {}
GatheredWarnings::~GatheredWarnings() { gathered = outer_; }

void Log(Severity severity, const std::string& message) {
  const std::string text = Printable(message);
  if (gathered != nullptr) {
    if (severity != Severity::kInfo) gathered->push_back(text);
    return;
  }
  switch (severity) {
    case Severity::kInfo:
      return spdlog::log(spdlog::level::info, spdlog::string_view_t(text));
    case Severity::kWarning:
      return spdlog::log(spdlog::level::warn, spdlog::string_view_t("warning: " + text));
    case Severity::kError:
      return spdlog::log(spdlog::level::err, spdlog::string_view_t("error: " + text));
  }
}

void ShowProgress(const std::string& line, const std::string& brief) {
  if (!OnTerminal()) return Log(Severity::kInfo, line);
  if (!spdlog::should_log(spdlog::level::info)) return;
  std::fputs((kEraseLine + brief.substr(0, TerminalWidth() - 1)).c_str(), stderr);
}

}  // namespace fedmc
