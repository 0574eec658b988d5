#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "common/base/bytes.h"
#include "common/tls/crypto.h"
#include "common/tls/openssl.h"

namespace fedmc::node {

// Random words from AES-128-CTR, under a key that HKDF derives. The counter starts at zero, so one
// `secret` and `context` always give the same words.
class KeyStream {
 public:
  static constexpr size_t kBatchWords = 2048;

  KeyStream(std::string_view secret, std::string_view context) {
    constexpr size_t kKeyBytes = 16;
    constexpr std::array<unsigned char, 16> kCounter{};
    MustSucceed(EVP_EncryptInit_ex(cipher_.get(), EVP_aes_128_ctr(), nullptr,
                                   Unsigned(DeriveKey(secret, context, kKeyBytes)),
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

}  // namespace fedmc::node
