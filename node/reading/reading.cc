#include "node/reading/reading.h"

#include <algorithm>

#include "common/base/text.h"

namespace fedmc::node {

StatusOr<InputOptions> Reading::AddedTo(InputOptions options) const {
  const Options known = InputFlags(&options);
  for (const auto& [name, value] : flags) {
    const Option& option = *std::ranges::find(known, name, &Option::name);
    RETURN_IF_ERROR(option.set(option.value_name.empty() ? "true" : value));
  }
  return options;
}

std::string Reading::Spelt() const {
  std::vector<std::string> words;
  for (const auto& [name, value] : flags)
    words.push_back("--" + name +
                    (value.empty() ? "" : (value.starts_with('-') ? "=" : " ") + ShellWord(value)));
  return Join(words, " ");
}

}  // namespace fedmc::node
