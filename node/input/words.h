// UTF-8 text as words.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fedmc::node {

// Lower case for the Latin, Greek and Cyrillic alphabets, the same in every locale.
std::string LowercaseUtf8(std::string_view text);

// The runs of two or more letters or digits, in lower case. In scripts that put no spaces between
// words, each character is a word.
std::vector<std::string> WordsOf(std::string_view text);

// Whether nothing parts it into words, as with a code or a URL.
bool IsOneToken(std::string_view text);

}  // namespace fedmc::node
