#include "node/data/folded_case.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>

#include "common/base/text.h"

namespace fedmc::node {

std::string FoldedCase(std::string_view text) {
  utf8proc_uint8_t* mapped = nullptr;
  if (std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; }) ||
      utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                   &mapped,
                   static_cast<utf8proc_option_t>(UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD)) < 0)
    return Lowercase(text);
  std::string folded(reinterpret_cast<const char*>(mapped));
  std::free(mapped);
  return folded;
}

}  // namespace fedmc::node
