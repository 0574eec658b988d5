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
};

inline constexpr uint32_t kProtocolVersion = 1;
inline constexpr Format kModelFormat{"model", 1};
inline constexpr Format kEntriesFormat{"entries", 1};
inline constexpr Format kCheckpointFormat{"checkpoint", 1};
inline constexpr Format kLogFormat{"log", 1};  // every JSON and JSON Lines file
inline constexpr Format kConfigFormat{"config", 1};

std::string_view ProgramVersion();

// The text of --version.
std::string VersionReport(std::string_view program);

}  // namespace fedmc
