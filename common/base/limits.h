// Limits on input. Each is checked before memory is set aside for it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fedmc {

inline constexpr int kMaxRank = 256;
inline constexpr int kMaxNodes = 4096;
inline constexpr int kMaxParts = 65535;
inline constexpr size_t kMaxIds = 50'000'000;  // rows, and columns at one node
inline constexpr uint64_t kMaxEntries = 4'000'000'000;
inline constexpr size_t kMaxFactorCells = size_t{1} << 30;  // rows x rank
inline constexpr size_t kMaxLineBytes = size_t{64} << 20;
inline constexpr size_t kMaxIdBytes = 4096;
inline constexpr size_t kMaxJsonKeys = 16'384;
// What is held in memory whole: a zip archive from a pipe, the texts that a workbook shares, and a
// file of SPSS, Stata or SAS.
inline constexpr uint64_t kMaxHeldBytes = uint64_t{2} << 30;
inline constexpr uint64_t kMaxUnpackedBytes = uint64_t{256} << 30;

}  // namespace fedmc
