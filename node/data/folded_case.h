#pragma once

#include <string>
#include <string_view>

namespace fedmc::node {

// In lower case and with composed accents, in any script.
std::string FoldedCase(std::string_view text);

}  // namespace fedmc::node
