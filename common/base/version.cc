#include "common/base/version.h"

#include <fmt/core.h>

namespace fedmc {

std::string_view ProgramVersion() { return FEDMC_VERSION; }

std::string VersionReport(std::string_view program) {
  std::string report =
      fmt::format("{} {}\nprotocol {}", program, ProgramVersion(), kProtocolVersion);
  for (const Format& format : {kModelFormat, kEntriesFormat, kCheckpointFormat, kLogFormat,
                               kConfigFormat, kJournalFormat, kStageFormat}) {
    report += fmt::format("\n{} format {}", format.name, format.version);
  }
  return report;
}

}  // namespace fedmc
