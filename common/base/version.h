// The versions of the program, the protocol and each stored format.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace fedmc {

struct Format {
  std::string_view name;
  // The version that is written. Every version from 1 to this one is read.
  uint32_t version;
  // From this version on, a binary file's fields are found by name: they may stand in any order,
  // an unknown one is passed over, and a missing one keeps its default.
  uint32_t named_from = UINT32_MAX;
};

inline constexpr uint32_t kProtocolVersion = 1;
inline constexpr Format kModelFormat{"model", 3, 2};
// A model with no codebook is still written in this one, so that earlier releases can open it.
inline constexpr Format kPlainModelFormat{"model", 2, 2};
inline constexpr Format kEntriesFormat{"entries", 2, 2};
inline constexpr Format kCheckpointFormat{"checkpoint", 2, 2};
inline constexpr Format kJournalFormat{"journal", 1, 1};
inline constexpr Format kStageFormat{"stage", 1, 1};
inline constexpr Format kLogFormat{"log", 1};  // every JSON and JSON Lines file
inline constexpr Format kConfigFormat{"config", 1};

std::string_view ProgramVersion();

// The text of --version.
std::string VersionReport(std::string_view program);

}  // namespace fedmc
