#include "common/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"

namespace fedmc {
namespace {

// The length of the well-formed UTF-8 character that opens `text`, or 0.
size_t CharacterLength(std::string_view text) {
  const auto byte = [&](size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (text.size() < length) return 0;
  // The second byte's range rules out overlong forms, surrogates and values past U+10FFFF.
  const unsigned low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const unsigned high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < low || byte(1) > high) return 0;
  for (size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xC0U) != 0x80) return 0;
  }
  return length;
}

}  // namespace

std::string Lowercase(std::string_view text) {
  return absl::AsciiStrToLower({text.data(), text.size()});
}

std::vector<std::string> SplitList(std::string_view text, char separator) {
  if (text.empty()) return {};
  std::vector<std::string> pieces = absl::StrSplit(std::string(text), separator);
  for (std::string& piece : pieces) piece = std::string(Trim(piece));
  return pieces;
}

std::string Join(const std::vector<std::string>& pieces, std::string_view separator) {
  return absl::StrJoin(pieces, {separator.data(), separator.size()});
}

bool IsValidUtf8(std::string_view text) {
  while (!text.empty()) {
    const size_t length = CharacterLength(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string Printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const size_t length = CharacterLength(text);
    const bool c1_control =
        length == 2 && lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
    if (length == 0 || lead < 0x20 || lead == 0x7F || c1_control) {
      result += fmt::format("\\x{:02x}", lead);
      text.remove_prefix(1);
    } else {
      result += text.substr(0, length);
      text.remove_prefix(length);
    }
  }
  return result;
}

std::string Quote(std::string_view text) {
  constexpr size_t kLongest = 80;
  return fmt::format("\"{}{}\"", Printable(text.substr(0, kLongest)),
                     text.size() > kLongest ? "..." : "");
}

std::string ShellWord(std::string_view text) {
  const std::string printable = Printable(text);
  const auto is_safe = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-.,/+:@").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!printable.empty() && std::all_of(printable.begin(), printable.end(), is_safe))
    return printable;
  std::string word = "'";
  for (const char c : printable) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

std::string Hex(std::string_view bytes) {
  return absl::BytesToHexString({bytes.data(), bytes.size()});
}

std::string Count(uint64_t count, std::string_view noun, std::string_view plural) {
  if (count == 1) return fmt::format("1 {}", noun);
  return plural.empty() ? fmt::format("{} {}s", count, noun) : fmt::format("{} {}", count, plural);
}

std::string JoinFirst(size_t count, const std::function<std::string(size_t)>& piece,
                      std::string_view separator, size_t most) {
  std::vector<std::string> shown;
  for (size_t i = 0; i < std::min(count, most); ++i) shown.push_back(piece(i));
  if (count > most) shown.push_back(fmt::format("and {} more", count - most));
  return Join(shown, separator);
}

std::string JoinFirst(const std::vector<std::string>& pieces, std::string_view separator) {
  return JoinFirst(
      pieces.size(), [&](size_t i) { return pieces[i]; }, separator);
}

}  // namespace fedmc
