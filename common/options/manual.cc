#include "common/options/manual.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_replace.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "common/files/json_file.h"

namespace fedmc {
namespace {

std::string Roff(const std::string& text) {
  return "\\&" + absl::StrReplaceAll(text, {{"\\", "\\e"}, {"-", "\\-"}});
}

std::string FlagOrKey(const Option& option) {
  return option.has_flag() ? "--" + option.name : absl::StrReplaceAll(option.name, {{"-", "_"}});
}

std::string ManSection(const Command& command) {
  std::string page = Roff(command.summary) + "\n";
  for (const Option& option : command.options) {
    if (option.key_only) continue;

    page += fmt::format(".TP\n\\fB{}\\fR {}\n{}\n", Roff(FlagOrKey(option)),
                        Roff(option.value_name), Roff(option.help));
  }
  return page + fmt::format(".PP\nExample:\n.RS\n{}\n.RE\n", Roff(command.example));
}

std::string Words(const Command& command) {
  std::vector<std::string> words{"--help"};
  for (const Option& option : command.options) {
    if (option.has_flag()) words.push_back("--" + option.name);
  }
  for (const Command& subcommand : command.subcommands) words.push_back(subcommand.name);
  return Join(words, " ");
}

Json DescribeCommand(const Command& command) {
  Json described{{"name", command.name},
                 {"summary", command.summary},
                 {"example", command.example},
                 {"options", Json::array()},
                 {"subcommands", Json::array()}};
  for (const Option& option : command.options) {
    described["options"].push_back({FlagOrKey(option), option.value_name, option.help});
  }
  for (const Command& subcommand : command.subcommands)
    described["subcommands"].push_back(DescribeCommand(subcommand));
  return described;
}

}  // namespace

std::string Reference(const Command& program) { return ToText(DescribeCommand(program)); }

std::string ManPage(const Command& program) {
  std::string page = fmt::format(
      ".TH {0} 1 \"\" \"fedmc {1}\"\n.ad l\n.SH NAME\n{0} \\- federated low-rank matrix "
      "completion\n"
      ".SH DESCRIPTION\n{2}",
      program.name, ProgramVersion(), ManSection(program));
  if (!program.subcommands.empty()) page += ".SH COMMANDS\n";
  for (const Command& command : program.subcommands) {
    page += fmt::format(".SS {} {}\n{}", program.name, command.name, ManSection(command));
  }
  return page +
         ".SH EXIT STATUS\n0 done; 2 bad usage, config or input; 3 the federation failed; "
         "4 the numbers failed.\n.SH SEE ALSO\n"
         "fedmc(1), fedmc\\-center(1), fedmc\\-node(1), /usr/share/doc/fedmc";
}

std::string BashCompletion(const Command& program) {
  std::string cases;
  for (const Command& command : program.subcommands) {
    cases += fmt::format("    {}) words='{}' ;;\n", command.name, Words(command));
  }
  return fmt::format(
      R"(_{0}() {{
  local words='--version {2}' word=${{COMP_WORDS[COMP_CWORD]}}
  ((COMP_CWORD > 1)) && case ${{COMP_WORDS[1]}} in
{3}  esac
  if [[ $word == -* ]] || ((COMP_CWORD == 1)); then
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
  fi
}}
complete -o default -F _{0} {1})",
      absl::StrReplaceAll(program.name, {{"-", "_"}}), program.name, Words(program), cases);
}

}  // namespace fedmc
