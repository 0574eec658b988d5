// Small string helpers.
#pragma once

#include <charconv>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fedmc {

// Without leading and trailing spaces and tabs.
inline std::string_view Trim(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string Lowercase(std::string_view text);

// The trimmed pieces between separators. Empty text has none.
std::vector<std::string> SplitList(std::string_view text, char separator = ',');

std::string Join(const std::vector<std::string>& pieces, std::string_view separator = ", ");

// For a message: the first ten, and how many more there are.
std::string JoinFirst(const std::vector<std::string>& pieces, std::string_view separator = ", ");

// The same of `count` pieces, of which it asks only for those that it shows.
std::string JoinFirst(size_t count, const std::function<std::string(size_t)>& piece,
                      std::string_view separator, size_t most = 10);

bool IsValidUtf8(std::string_view text);

// With control characters and invalid UTF-8 written as \xNN, so that it cannot steer a terminal.
std::string Printable(std::string_view text);

// A user's text for a message: in quotes, printable, and cut if it is long.
std::string Quote(std::string_view text);

// A user's text as one word of a shell command that a message suggests.
std::string ShellWord(std::string_view text);

std::string Hex(std::string_view bytes);

// "1 row", "2 rows". `plural` defaults to `noun` + "s".
std::string Count(uint64_t count, std::string_view noun, std::string_view plural = "");

// Empty unless all of `text` is one number.
template <typename T>
std::optional<T> ParseNumber(std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace fedmc
