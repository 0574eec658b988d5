#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace fedmc {

// For a file that starts like one of a binary format that is not read: what it is, and how to
// convert it. The text follows the file's name in a message.
std::optional<std::string> DescribeOtherFormat(std::string_view start);

}  // namespace fedmc
