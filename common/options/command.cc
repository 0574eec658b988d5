#include "common/options/command.h"

#include <openssl/crypto.h>

#include <CLI/CLI.hpp>
#include <new>

#include <algorithm>
#include <span>
#include "common/base/log.h"
#include "common/base/memory_guard.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "common/options/config_file.h"
#include "common/options/manual.h"

namespace fedmc {
namespace {

std::string Spelling(const Option& option) {
  return option.positional() ? option.name : "--" + option.name;
}

void Declare(const Command& command, CLI::App& app) {
  app.footer("Example:\n  " + command.example);
  for (const Option& option : command.options) {
    if (!option.has_flag() && !option.positional()) continue;
    const bool is_switch = option.has_flag() && option.value_name.empty();
    CLI::Option* declared = is_switch
                                ? app.add_flag(Spelling(option))
                                : app.add_option(Spelling(option))->type_name(option.value_name);
    declared->description(option.help)->take_all()->required(option.required);
    if (option.repeated && option.positional()) declared->expected(1, -1)->allow_extra_args();
  }
  for (const Command& subcommand : command.subcommands) {
    Declare(subcommand, *app.add_subcommand(subcommand.name, subcommand.summary));
  }
}

bool TakesValue(const Command& command, std::string_view flag) {
  return std::ranges::any_of(command.options,
                             [&](const Option& option) {
                               return Spelling(option) == flag && !option.value_name.empty();
                             }) ||
         std::ranges::any_of(command.subcommands,
                             [&](const Command& each) { return TakesValue(each, flag); });
}

// CLI11 would take the word after `--flag=` for its value.
void ParseArguments(const Command& command, int argc, char** argv, CLI::App& app) {
  std::vector<std::string> words;
  for (const std::string_view word : std::span(argv, argc).subspan(1)) {
    const std::string_view flag = word.substr(0, word.size() - 1);
    const bool is_empty = word.ends_with('=') && TakesValue(command, flag);
    words.emplace_back(is_empty ? flag : word);
    if (is_empty) words.emplace_back();
  }
  std::ranges::reverse(words);
  app.parse(words);
}

// The stray words of an unquoted command may hold a password.
std::string CauseOf(const CLI::ParseError& error, int argc, char** argv) {
  const bool has_command = std::any_of(
      argv, argv + argc, [](std::string_view word) { return word.starts_with("--data-command"); });
  return has_command && error.get_exit_code() == static_cast<int>(CLI::ExitCodes::ExtrasError)
             ? "some arguments were not expected; put the whole of --data-command in quotes"
             : error.what();
}

Status SetFromFlag(const Option& option, const CLI::App& app) {
  if (!option.has_flag() && !option.positional()) return OkStatus();
  for (const std::string& text : app.get_option(Spelling(option))->results()) {
    RETURN_IF_ERROR(SetAsFlag(option, text));
  }
  return OkStatus();
}

Status Execute(const Command& command, const CLI::App& app) {
  for (const Command& subcommand : command.subcommands) {
    const CLI::App& parsed = *app.get_subcommand(subcommand.name);
    if (parsed.parsed()) return Execute(subcommand, parsed);
  }
  if (!command.run) return InputError("name a command; `{} --help` lists them", command.name);
  if (const CLI::Option* config = app.get_option_no_throw("--config")) {
    for (const std::string& path : config->results()) {
      RETURN_IF_ERROR(ApplyConfigFile(path, command.options));
    }
  }
  for (const Option& option : command.options) RETURN_IF_ERROR(SetFromFlag(option, app));
  return command.run();
}

}  // namespace

Status SetAsFlag(const Option& option, const std::string& text) {
  const Status status = option.set(text);
  if (status.ok()) return status;
  return InputError("{} is {}; it {}", Spelling(option), Quote(text), Message(status));
}

Status ReadOptionsAgain(const Options& options, int argc, char** argv) {
  const Command command{"", "", "", options, OkStatus};
  CLI::App app;
  Declare(command, app);
  ParseArguments(command, argc, argv, app);
  return Execute(command, app);
}

int RunProgram(const Command& program, int argc, char** argv) {
  EndWithParentIfAsked();
  GuardMemory();
  // gRPC's threads can outlast main, and would meet an OpenSSL that had been torn down.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
  InitLog(program.name);
  CLI::App app(program.summary, program.name);
  app.get_formatter()->column_width(34);
  app.set_version_flag("--version", VersionReport(program.name));
  // Hidden: the build makes the installed files with these.
  const auto print = [&](const char* flag, std::string (*text)(const Command&)) {
    app.add_flag_callback(flag, [&, text] { throw CLI::CallForVersion(text(program), 0); })
        ->group("");
  };
  print("--print-man-page", ManPage);
  print("--print-options", Reference);
  print("--print-completion", BashCompletion);
  Declare(program, app);

  Status status;
  try {
    ParseArguments(program, argc, argv, app);
    status = Execute(program, app);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const auto chosen = app.get_subcommands();
    const bool no_such_command = chosen.empty() && !program.subcommands.empty() && argc > 1;
    status = InputError(
        "{}; see `{} {}--help`",
        no_such_command ? "there is no command " + Quote(argv[1]) : CauseOf(error, argc, argv),
        program.name, chosen.empty() ? "" : chosen[0]->get_name() + " ");
  } catch (const std::bad_alloc&) {
    EndForLackOfMemory(0);
  } catch (const std::exception& error) {
    status = InputError("{}", error.what());
  }
  if (!status.ok()) Log(Severity::kError, Message(status));
  return ExitStatus(status);
}

}  // namespace fedmc
