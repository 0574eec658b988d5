#include "common/tls/openssl.h"

#include <openssl/err.h>

#include <algorithm>
#include <array>
#include <stdexcept>

namespace fedmc {
namespace {

using Bio = Owned<BIO, BIO_free>;

template <typename Result, typename Reader>
StatusOr<Result> ParsePem(std::string_view pem, Reader read, std::string_view what) {
  const Bio bio(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  // An empty passphrase keeps OpenSSL from prompting for one.
  std::string passphrase;
  Result result(bio ? read(bio.get(), nullptr, nullptr, passphrase.data()) : nullptr);
  ERR_clear_error();
  if (result == nullptr) return InputError("it is not {} in PEM form", what);
  return result;
}

template <typename Writer>
std::string WritePem(Writer write) {
  const Bio bio(BIO_new(BIO_s_mem()));
  MustSucceed(write(bio.get()));
  char* data = nullptr;
  const long size = BIO_get_mem_data(bio.get(), &data);
  return {data, static_cast<size_t>(size)};
}

}  // namespace

void MustSucceed(long result) {
  if (result > 0) return;
  std::array<char, 256> reason{};
  ERR_error_string_n(ERR_get_error(), reason.data(), reason.size());
  throw std::runtime_error(std::string("OpenSSL failed: ") + reason.data());
}

StatusOr<Key> ParseKey(std::string_view pem) {
  return ParsePem<Key>(pem, PEM_read_bio_PrivateKey, "an unencrypted private key");
}

StatusOr<Certificate> ParseCertificate(std::string_view pem) {
  return ParsePem<Certificate>(pem, PEM_read_bio_X509, "a certificate");
}

StatusOr<std::vector<Certificate>> ParseCertificates(std::string_view pem) {
  RETURN_IF_ERROR(ParseCertificate(pem).status());
  const Bio bio(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  std::vector<Certificate> all;
  std::string passphrase;
  while (X509* next = PEM_read_bio_X509(bio.get(), nullptr, nullptr, passphrase.data()))
    all.emplace_back(next);
  ERR_clear_error();
  return all;
}

StatusOr<SigningRequest> ParseSigningRequest(std::string_view pem) {
  return ParsePem<SigningRequest>(pem, PEM_read_bio_X509_REQ, "a signing request");
}

std::string ToPem(const Key& key) {
  return WritePem([&](BIO* bio) {
    return PEM_write_bio_PrivateKey(bio, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  });
}

std::string ToPem(const Certificate& certificate) {
  return WritePem([&](BIO* bio) { return PEM_write_bio_X509(bio, certificate.get()); });
}

std::string ToPem(const SigningRequest& request) {
  return WritePem([&](BIO* bio) { return PEM_write_bio_X509_REQ(bio, request.get()); });
}

std::string CommonName(const X509_NAME* name) {
  std::array<char, 256> text{};
  const int length = X509_NAME_get_text_by_NID(name, NID_commonName, text.data(), text.size());
  return {text.data(), static_cast<size_t>(std::max(length, 0))};
}

absl::Time TimeIn(const ASN1_TIME* stamp) {
  tm fields{};
  return ASN1_TIME_to_tm(stamp, &fields) == 1 ? absl::FromTM(fields, absl::UTCTimeZone())
                                              : absl::UnixEpoch();
}

bool IsRoot(const Certificate& certificate) { return X509_self_signed(certificate.get(), 0) == 1; }

}  // namespace fedmc
