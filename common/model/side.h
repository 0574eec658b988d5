#pragma once

#include <cstdint>
#include <string_view>

namespace fedmc {

// The numbers are stored and sent.
enum class Side : int32_t { kNone = 0, kRows = 1, kColumns = 2 };

// As --scale spells it.
inline std::string_view NameOf(Side side) {
  return side == Side::kRows ? "rows" : side == Side::kColumns ? "columns" : "none";
}

}  // namespace fedmc
