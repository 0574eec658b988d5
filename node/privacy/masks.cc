#include "node/privacy/masks.h"

#include <algorithm>
#include <array>

#include "common/base/bytes.h"
#include "common/tls/crypto.h"
#include "common/tls/openssl.h"

namespace fedmc {
namespace {

constexpr size_t kAesKeyBytes = 16;
constexpr size_t kBatchWords = 1024;
static_assert(kMostScalarWords <= kBatchWords);

class KeyStream {
 public:
  // The counter can start at zero because no key is used twice.
  explicit KeyStream(const std::string& key) {
    constexpr std::array<unsigned char, 16> kCounter{};
    MustSucceed(EVP_EncryptInit_ex(cipher_.get(), EVP_aes_128_ctr(), nullptr, Unsigned(key),
                                   kCounter.data()));
  }

  // Valid until the next call. `count` is at most kBatchWords.
  std::span<uint64_t> Next(size_t count) {
    static constexpr std::array<uint64_t, kBatchWords> kZeros{};
    int written = 0;
    MustSucceed(EVP_EncryptUpdate(cipher_.get(), reinterpret_cast<unsigned char*>(batch_.data()),
                                  &written, Unsigned(BytesOf(kZeros)),
                                  static_cast<int>(count * sizeof(uint64_t))));
    return std::span(batch_).first(count);
  }

 private:
  Owned<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free> cipher_{EVP_CIPHER_CTX_new()};
  std::array<uint64_t, kBatchWords> batch_{};
};

}  // namespace

Status Masks::Apply(uint64_t attempt, std::string_view request_digest, EncodedSums& sums) {
  if (attempt <= last_attempt_)
    return FederationError("the center repeated an attempt's number, which would reuse a mask");
  last_attempt_ = attempt;
  const std::string context = Sha256({"fedmc mask v1", BytesOf(attempt), request_digest});
  for (const PairKey& key : keys_) {
    KeyStream stream(DeriveKey(key.secret, context, kAesKeyBytes));
    const std::span<uint64_t> wide_mask = stream.Next(sums.scalars.size());
    if (!key.adds) NegateWide(wide_mask);
    AddWide(wide_mask, sums.scalars);
    for (size_t first = 0; first < sums.words.size(); first += kBatchWords) {
      const std::span<const uint64_t> mask =
          stream.Next(std::min(kBatchWords, sums.words.size() - first));
      AddWords(BytesOf(mask), !key.adds, &sums.words[first]);
    }
  }
  return OkStatus();
}

}  // namespace fedmc
