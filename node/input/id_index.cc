#include "node/input/id_index.h"

namespace fedmc::node {

uint32_t IdIndex::AddSlowly(std::string_view id, uint32_t small) {
  const auto next = static_cast<uint32_t>(ids_.size());
  if (small != kUnknownId) {
    if (small >= by_number_.size()) by_number_.resize(small + 1, kUnknownId);
    by_number_[small] = next;
  } else if (const auto [place, added] =
                 by_text_.try_emplace(absl::string_view(id.data(), id.size()), next);
             !added) {
    return place->second;
  }
  ids_.emplace_back(id);
  return next;
}

uint32_t IdIndex::FindByText(std::string_view id) const {
  const auto place = by_text_.find(absl::string_view(id.data(), id.size()));
  return place == by_text_.end() ? kUnknownId : place->second;
}

std::vector<uint32_t> IdIndex::FindAll(const Ids& ids) const {
  std::vector<uint32_t> numbers(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) numbers[i] = Find(ids[i]);
  return numbers;
}

}  // namespace fedmc::node
