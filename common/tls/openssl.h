// Ownership of OpenSSL objects, and their PEM form.
#pragma once

#include <openssl/evp.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/time/time.h"
#include "common/base/status.h"

namespace fedmc {

template <auto Free>
struct FreeWith {
  template <typename T>
  void operator()(T* object) const {
    Free(object);
  }
};

template <typename T, auto Free>
using Owned = std::unique_ptr<T, FreeWith<Free>>;

using Key = Owned<EVP_PKEY, EVP_PKEY_free>;
using Certificate = Owned<X509, X509_free>;
using SigningRequest = Owned<X509_REQ, X509_REQ_free>;

inline const unsigned char* Unsigned(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

inline unsigned char* Writable(std::string& bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}

// For calls that fail only if memory or OpenSSL itself is broken: throws unless `result` > 0.
void MustSucceed(long result);

StatusOr<Key> ParseKey(std::string_view pem);
StatusOr<Certificate> ParseCertificate(std::string_view pem);
// All that `pem` holds, in order; one at least.
StatusOr<std::vector<Certificate>> ParseCertificates(std::string_view pem);
StatusOr<SigningRequest> ParseSigningRequest(std::string_view pem);

std::string ToPem(const Key& key);
std::string ToPem(const Certificate& certificate);
std::string ToPem(const SigningRequest& request);

std::string CommonName(const X509_NAME* name);
absl::Time TimeIn(const ASN1_TIME* stamp);
bool IsRoot(const Certificate& certificate);

}  // namespace fedmc
