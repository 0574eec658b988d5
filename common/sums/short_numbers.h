// Numbers of eight significant bits, in the bfloat16 format. A total that travelled in fewer loses
// nothing in it, and takes a quarter of the room.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace fedmc {

// Leaves alone any that is beyond the format's range.
void RoundToShort(std::span<double> numbers);

// Empty unless all of them are short.
std::vector<uint16_t> PackShort(std::span<const double> numbers);
void UnpackShort(std::span<const uint16_t> packed, std::span<double> numbers);

}  // namespace fedmc
