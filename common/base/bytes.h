// Values as raw little-endian bytes.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace fedmc {

template <typename T>
requires std::is_arithmetic_v<T> std::string_view BytesOf(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

template <typename Range>
requires std::is_arithmetic_v<typename Range::value_type> std::string_view BytesOf(
    const Range& values) {
  return {reinterpret_cast<const char*>(values.data()),
          values.size() * sizeof(typename Range::value_type)};
}

// Each text as a 32-bit length and its bytes, so that no two lists pack alike.
inline std::string PackTexts(const std::vector<std::string>& texts) {
  std::string packed;
  for (const std::string& text : texts) {
    const auto length = static_cast<uint32_t>(text.size());
    packed.append(BytesOf(length)).append(text);
  }
  return packed;
}

// False if `packed` did not come from PackTexts.
inline bool UnpackTexts(std::string_view packed, std::vector<std::string>& texts) {
  texts.clear();
  while (!packed.empty()) {
    uint32_t length = 0;
    if (packed.size() < sizeof length) return false;
    std::memcpy(&length, packed.data(), sizeof length);
    packed.remove_prefix(sizeof length);
    if (packed.size() < length) return false;
    texts.emplace_back(packed.substr(0, length));
    packed.remove_prefix(length);
  }
  return true;
}

}  // namespace fedmc
