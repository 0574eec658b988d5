#include "node/privacy/masks.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/tls/crypto.h"
#include "node/privacy/key_stream.h"

namespace fedmc::node {
namespace {

constexpr size_t kBatchWords = KeyStream::kBatchWords;
constexpr size_t kWideBatchWords = kBatchWords / kWideWords * kWideWords;

}  // namespace

std::string Masks::KeyWith(const std::string& peer, std::string_view use, size_t size) const {
  return DeriveKey(std::ranges::find(keys_, peer, &PairKey::peer)->secret,
                   Sha256({"fedmc pair key v1", use}), size);
}

Status Masks::Apply(uint64_t attempt, std::string_view request_digest, EncodedSums& sums) {
  if (attempt <= last_attempt_)
    return FederationError("the center repeated an attempt's number, which would reuse a mask");
  last_attempt_ = attempt;
  const std::string context = Sha256({"fedmc mask v1", BytesOf(attempt), request_digest});
  for (const PairKey& key : keys_) {
    KeyStream stream(key.secret, context);
    for (std::span<uint64_t> scalars = sums.scalars; !scalars.empty();) {
      const std::span<uint64_t> mask = stream.Next(std::min(kWideBatchWords, scalars.size()));
      if (!key.adds) NegateWide(mask);
      AddWide(mask, scalars.first(mask.size()));
      scalars = scalars.subspan(mask.size());
    }
    for (size_t first = 0; first < sums.words.size(); first += kBatchWords) {
      const std::span<const uint64_t> mask =
          stream.Next(std::min(kBatchWords, sums.words.size() - first));
      AddWords(BytesOf(mask), !key.adds, &sums.words[first]);
    }
  }
  return OkStatus();
}

}  // namespace fedmc::node
