#include "common/tls/crypto.h"

#include <openssl/hmac.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>

#include "common/base/bytes.h"
#include "common/tls/openssl.h"

namespace fedmc {

std::string Sha256(std::initializer_list<std::string_view> pieces) {
  const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
  MustSucceed(EVP_DigestInit_ex(context.get(), EVP_sha256(), nullptr));
  for (const std::string_view piece : pieces) {
    const uint64_t length = piece.size();
    MustSucceed(EVP_DigestUpdate(context.get(), &length, sizeof length));
    MustSucceed(EVP_DigestUpdate(context.get(), piece.data(), piece.size()));
  }
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  MustSucceed(EVP_DigestFinal_ex(context.get(), Writable(digest), nullptr));
  return digest;
}

std::string HmacSha256(std::string_view key, std::string_view message) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  const unsigned char* written = HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
                                      Unsigned(message), message.size(), Writable(digest), nullptr);
  MustSucceed(written != nullptr ? 1 : 0);
  return digest;
}

std::string DeriveKey(std::string_view secret, std::string_view context, size_t size) {
  const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> hkdf(EVP_PKEY_CTX_new_id(EVP_PKEY_HKDF, nullptr));
  MustSucceed(EVP_PKEY_derive_init(hkdf.get()));
  MustSucceed(EVP_PKEY_CTX_set_hkdf_md(hkdf.get(), EVP_sha256()));
  MustSucceed(
      EVP_PKEY_CTX_set1_hkdf_key(hkdf.get(), Unsigned(secret), static_cast<int>(secret.size())));
  MustSucceed(
      EVP_PKEY_CTX_add1_hkdf_info(hkdf.get(), Unsigned(context), static_cast<int>(context.size())));
  std::string key(size, '\0');
  MustSucceed(EVP_PKEY_derive(hkdf.get(), Writable(key), &size));
  return key;
}

void FillRandom(std::span<std::byte> bytes) {
  if (bytes.empty()) return;
  MustSucceed(
      RAND_bytes_ex(nullptr, reinterpret_cast<unsigned char*>(bytes.data()), bytes.size(), 0));
}

std::string RandomBytes(size_t size) {
  std::string bytes(size, '\0');
  FillRandom(std::as_writable_bytes(std::span(bytes)));
  return bytes;
}

}  // namespace fedmc
