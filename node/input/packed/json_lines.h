#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/text_source.h"

namespace fedmc::node {

// Whether a text starts like an object, or like an array of them.
bool IsJson(std::string_view start);

// Objects, one to a line or in one array, as comma-separated text: a header of their keys, and then
// a line for each. A nested key is named "outer.inner", and an array's items are parted by '|'.
// `warnings` must outlive the result, and may grow as it is read.
std::unique_ptr<ByteSource> ReadJsonObjects(std::unique_ptr<TextSource> text, Path path,
                                            std::vector<std::string>& warnings);

}  // namespace fedmc::node
