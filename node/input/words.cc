#include "node/input/words.h"

#include <algorithm>
#include <array>
#include <bit>

#include "absl/strings/ascii.h"

namespace fedmc::node {
namespace {

struct CodeRange {
  char32_t first;
  char32_t last;

  bool Has(char32_t code) const { return code >= first && code <= last; }
};

// Every `step`-th code of the range is a capital, whose small letter lies `distance` further on.
struct Capitals {
  CodeRange range;
  char32_t step;
  char32_t distance;
};

constexpr std::array<Capitals, 19> kCapitals{{{{'A', 'Z'}, 1, 32},
                                              {{0xC0, 0xD6}, 1, 32},
                                              {{0xD8, 0xDE}, 1, 32},
                                              {{0x100, 0x12E}, 2, 1},
                                              {{0x132, 0x136}, 2, 1},
                                              {{0x139, 0x147}, 2, 1},
                                              {{0x14A, 0x176}, 2, 1},
                                              {{0x179, 0x17D}, 2, 1},
                                              {{0x218, 0x21E}, 2, 1},
                                              {{0x386, 0x386}, 1, 38},
                                              {{0x388, 0x38A}, 1, 37},
                                              {{0x38C, 0x38C}, 1, 64},
                                              {{0x38E, 0x38F}, 1, 63},
                                              {{0x391, 0x3AB}, 1, 32},
                                              {{0x3C2, 0x3C2}, 1, 1},
                                              {{0x400, 0x40F}, 1, 80},
                                              {{0x410, 0x42F}, 1, 32},
                                              {{0x1E00, 0x1E94}, 2, 1},
                                              {{0x1EA0, 0x1EFE}, 2, 1}}};

// Punctuation, symbols and emoji beyond ASCII.
constexpr std::array<CodeRange, 8> kSymbols{{{0x80, 0xBF},
                                             {0xD7, 0xD7},
                                             {0xF7, 0xF7},
                                             {0x2000, 0x2BFF},
                                             {0x3000, 0x303F},
                                             {0xFE00, 0xFE6F},
                                             {0xFEFF, 0xFF0F},
                                             {0x1F000, 0x1FAFF}}};

// Kana and Han.
constexpr CodeRange kUnspaced{0x3040, 0x9FFF};

// Removes the first character of `text`, which is not empty.
char32_t TakeCode(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const size_t bytes = std::min<size_t>(std::clamp(std::countl_one(lead), 1, 4), text.size());
  char32_t code = bytes == 1 ? lead : lead & (0x7FU >> bytes);
  for (const char next : text.substr(1, bytes - 1))
    code = code << 6U | (static_cast<unsigned char>(next) & 0x3FU);
  text.remove_prefix(bytes);
  return code;
}

void AppendSmall(char32_t code, std::string& text) {
  const auto* capitals = std::ranges::find_if(kCapitals, [&](const Capitals& each) {
    return each.range.Has(code) && (code - each.range.first) % each.step == 0;
  });
  if (capitals != kCapitals.end()) code += capitals->distance;
  const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> kLeads{0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(kLeads[more] | code >> (6 * more));
  for (unsigned i = more; i > 0; --i)
    text += static_cast<char>(0x80U | (code >> (6 * (i - 1)) & 0x3FU));
}

bool IsOfAWord(char32_t code) {
  if (code < 0x80) return code == '_' || absl::ascii_isalnum(static_cast<unsigned char>(code));
  return std::ranges::none_of(kSymbols, [&](const CodeRange& range) { return range.Has(code); });
}

}  // namespace

std::string LowercaseUtf8(std::string_view text) {
  std::string small;
  while (!text.empty()) AppendSmall(TakeCode(text), small);
  return small;
}

std::vector<std::string> WordsOf(std::string_view text) {
  std::vector<std::string> words;
  std::string word;
  size_t letters = 0;
  const auto end_word = [&] {
    if (letters > 1) words.push_back(word);
    word.clear();
    letters = 0;
  };
  while (!text.empty()) {
    const char32_t code = TakeCode(text);
    if (kUnspaced.Has(code)) {
      end_word();
      AppendSmall(code, words.emplace_back());
    } else if (IsOfAWord(code)) {
      AppendSmall(code, word);
      ++letters;
    } else {
      end_word();
    }
  }
  end_word();
  return words;
}

bool IsOneToken(std::string_view text) {
  while (!text.empty()) {
    const char32_t code = TakeCode(text);
    if (code <= ' ' || code == 0xA0 || kUnspaced.Has(code)) return false;
  }
  return true;
}

}  // namespace fedmc::node
