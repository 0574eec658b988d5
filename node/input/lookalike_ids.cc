#include "node/input/lookalike_ids.h"

#include <utf8proc.h>
#include <algorithm>
#include <cstdlib>

#include <array>
#include <bit>
#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "common/base/text.h"
#include "common/files/checksum.h"

namespace fedmc::node {
namespace {

bool IsPlainAscii(std::string_view text) { return std::ranges::all_of(text, absl::ascii_isascii); }

// As a spreadsheet or pandas leaves it on a whole number.
std::string_view WithoutPointZero(std::string_view id) {
  const size_t point = id.find_last_not_of('0');
  const bool has_it = point > 0 && point != std::string_view::npos && point + 1 < id.size() &&
                      id[point] == '.' && id.find_first_not_of("0123456789") == point;
  return has_it ? id.substr(0, point) : id;
}

std::string FoldedId(std::string_view id) {
  std::string folded(id);
  if (!IsPlainAscii(id)) {
    utf8proc_uint8_t* mapped =
        utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(folded.c_str()));
    if (mapped != nullptr) folded = reinterpret_cast<const char*>(mapped);
    std::free(mapped);
  }
  return Lowercase(WithoutPointZero(Trim(folded)));
}

// Most ids are numbers or codes, and need no second look: no letter comes in both cases at one
// place.
bool MayLookAlike(const Ids& ids) {
  constexpr size_t kPlaces = 64;
  std::array<uint64_t, kPlaces> letters{};  // a bit for each character from '@' on
  unsigned all = 0;
  for (const std::string& id : ids) {
    if (id.empty() || id[0] == ' ' || id.back() == ' ' ||
        (id.back() == '0' && WithoutPointZero(id).size() < id.size()))
      return true;
    for (size_t i = 0; i < id.size(); ++i) {
      const auto c = static_cast<unsigned char>(id[i]);
      letters[i % kPlaces] |= static_cast<uint64_t>(c >> 6U) << (c & 63U);
      all |= c;
    }
  }
  constexpr uint64_t kCapitals = 0x07FFFFFE;
  return all >= 0x80 || std::ranges::any_of(letters, [](uint64_t seen) {
           return (seen & (seen >> 32U) & kCapitals) != 0;
         });
}

uint64_t HashOfFolded(const std::string& id, std::string& scratch) {
  if (!IsPlainAscii(id)) return Hash(FoldedId(id));
  absl::AsciiStrToLower(&scratch.assign(WithoutPointZero(Trim(id))));
  return Hash(scratch);
}

// Those that may repeat, by a table of bits that is small enough to stay in the cache.
std::vector<uint32_t> PlacesOfSuspects(const std::vector<uint64_t>& hashes) {
  const size_t mask = std::bit_ceil(16 * hashes.size()) - 1;
  std::vector<bool> once(mask + 1);
  std::vector<bool> twice(mask + 1);
  for (const uint64_t hash : hashes) (once[hash & mask] ? twice : once)[hash & mask] = true;
  std::vector<uint32_t> places;
  for (uint32_t i = 0; i < hashes.size(); ++i) {
    if (twice[hashes[i] & mask]) places.push_back(i);
  }
  return places;
}

std::string_view DifferenceOf(std::string_view one, std::string_view other) {
  if (WithoutPointZero(one) == WithoutPointZero(other)) return "by a trailing .0";
  if (Lowercase(one) == Lowercase(other)) return "in case";
  const auto has_hard_space = [](std::string_view id) {
    return id.find("\u00a0") != std::string_view::npos;
  };
  if (has_hard_space(one) != has_hard_space(other)) return "by a no-break space";
  return Trim(one) == Trim(other) ? "by spaces" : "in Unicode form or case";
}

}  // namespace

std::optional<std::string> DescribeLookalikes(const Ids& ids) {
  if (!MayLookAlike(ids)) return std::nullopt;
  std::vector<uint64_t> hashes;
  std::string scratch;
  for (const std::string& id : ids) hashes.push_back(HashOfFolded(id, scratch));
  absl::flat_hash_map<uint64_t, uint32_t> firsts;
  uint64_t count = 0;
  std::string example;
  for (const uint32_t i : PlacesOfSuspects(hashes)) {
    const auto [first, is_new] = firsts.try_emplace(hashes[i], i);
    if (!is_new && count++ == 0)
      example = fmt::format("{} and {} differ only {}", Quote(ids[first->second]), Quote(ids[i]),
                            DifferenceOf(ids[first->second], ids[i]));
  }
  if (count == 0) return std::nullopt;
  return fmt::format(
      "the ids {}, and are read as two{}; spell them alike if they are one", example,
      count > 1 ? fmt::format(", as are {}", Count(count - 1, "more such pair")) : "");
}

std::string MentionLookalike(std::string_view id, const Ids& known) {
  const std::string folded = FoldedId(id);
  for (const std::string& other : known) {
    if (other != id && FoldedId(other) == folded)
      return fmt::format(" ({} is known, and differs from {} only {})", Quote(other), Quote(id),
                         DifferenceOf(id, other));
  }
  return "";
}

}  // namespace fedmc::node
