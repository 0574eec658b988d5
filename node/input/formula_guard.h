// Spreadsheets run a cell that starts with = + - or @, but show one that starts with an apostrophe.
#pragma once

#include <string>
#include <string_view>

namespace fedmc::node {

// An apostrophe is guarded too, so that Unguard can tell it from a guard.
inline bool NeedsGuard(std::string_view id) {
  const size_t first = id.find_first_not_of(' ');
  return first != std::string_view::npos &&
         std::string_view("=+-@\t\r\n'").find(id[first]) != std::string_view::npos;
}

inline std::string Guard(std::string_view id) {
  return (NeedsGuard(id) ? "'" : "") + std::string(id);
}

inline std::string_view Unguard(std::string_view id) {
  return id.starts_with('\'') && NeedsGuard(id.substr(1)) ? id.substr(1) : id;
}

}  // namespace fedmc::node
