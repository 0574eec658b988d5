#include "node/privacy/id_holder.h"

#include <algorithm>
#include <cstring>

#include "absl/container/flat_hash_map.h"
#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/tls/crypto.h"

namespace fedmc::node {
namespace {

Status MalformedRowsRound() {
  return FederationError("the center sent a malformed request for row ids");
}

uint64_t WordAt(std::string_view bytes, size_t place) {
  uint64_t word = 0;
  std::memcpy(&word, &bytes[place * sizeof word], sizeof word);
  return word;
}

}  // namespace

IdHolder::IdHolder(const std::string& name, std::string party, const std::vector<std::string>& ring,
                   const Masks& masks, Ids ids)
    : party_(std::move(party)),
      nodes_(ring.size()),
      place_(std::ranges::find(ring, name) - ring.begin()),
      ids_(std::move(ids)) {
  const std::string& next = ring[(place_ + 1) % nodes_];
  const std::string& previous = ring[(place_ + nodes_ - 1) % nodes_];
  std::memcpy(ahead_.data(), masks.KeyWith(next, "link from " + name, sizeof ahead_).data(),
              sizeof ahead_);
  std::memcpy(behind_.data(),
              masks.KeyWith(previous, "link from " + previous, sizeof behind_).data(),
              sizeof behind_);
}

// Each node has published the difference of its two secrets. With one of the secrets, those give
// the first. The masks cancel only if all nodes are sent the same, so if each checks its own, a
// center cannot give any of them another key.
Status IdHolder::DrawShares(std::string_view& payload) {
  const std::string_view links = payload.substr(0, nodes_ * sizeof(Link));
  if (links.size() != nodes_ * sizeof(Link) || (!links_.empty() && links != links_))
    return MalformedRowsRound();
  payload.remove_prefix(links.size());
  if (!links_.empty()) return OkStatus();
  for (size_t i = 0; i < kLinkWords; ++i) {
    if (WordAt(links, place_ * kLinkWords + i) != ahead_[i] - behind_[i])
      return MalformedRowsRound();
  }
  links_ = links;
  Link first = ahead_;
  for (size_t word = kLinkWords; word < (place_ + 1) * kLinkWords; ++word)
    first[word % kLinkWords] -= WordAt(links, word);
  proof_.key = Sha256({"fedmc id key v1", BytesOf(first), links});
  for (const std::string& id : ids_) shares_.push_back(ShareOf(proof_.key, party_, id));
  return OkStatus();
}

// Two ids may have one tag by chance, and then a wrong secret. So that is no fault, but the center
// gets one try.
StatusOr<std::vector<uint64_t>> IdHolder::SpellOut(std::string_view wanted) {
  constexpr size_t kPairBytes = 2 * sizeof(uint64_t);
  if (wanted.size() % kPairBytes != 0 || wanted.size() / kPairBytes > kMaxIds ||
      std::exchange(has_spelt_, true))
    return MalformedRowsRound();
  proof_.secrets = wanted;
  absl::flat_hash_map<uint64_t, size_t> by_tag;
  for (size_t i = 0; i < shares_.size(); ++i) by_tag[shares_[i].tag] = i;
  std::vector<uint64_t> words;
  for (size_t pair = 0; pair < wanted.size() / kPairBytes; ++pair) {
    const uint64_t tag = WordAt(wanted, 2 * pair);
    const uint64_t secret = WordAt(wanted, 2 * pair + 1);
    if (pair > 0 && tag <= WordAt(wanted, 2 * pair - 2)) return MalformedRowsRound();
    words.resize(words.size() + NameWords(secret));
    if (const auto own = by_tag.find(tag);
        own != by_tag.end() && shares_[own->second].secret == secret)
      AddName(ids_[own->second], std::span(words).last(NameWords(secret)));
  }
  return words;
}

StatusOr<std::vector<uint64_t>> IdHolder::Answer(const v1::RowsRound& round,
                                                 std::string_view payload) {
  if (round.step() == v1::RowsRound::LINKS) {
    std::vector<uint64_t> words(nodes_ * kLinkWords);
    for (size_t i = 0; i < kLinkWords; ++i) words[place_ * kLinkWords + i] = ahead_[i] - behind_[i];
    return words;
  }
  RETURN_IF_ERROR(DrawShares(payload));
  if (round.step() == v1::RowsRound::NAMES) return SpellOut(payload);
  const bool table = round.step() == v1::RowsRound::TABLE && IsCellCount(round.cells());
  if (!table && round.step() != v1::RowsRound::SKETCH) return MalformedRowsRound();
  std::vector<uint64_t> words(table ? round.cells() * kCellWords : kSketchWords);
  for (const IdShare& share : shares_) (table ? AddToTable : AddToSketch)(share, words);
  return words;
}

}  // namespace fedmc::node
