#include "common/tls/chain.h"

#include <openssl/err.h>

#include <algorithm>

namespace fedmc {
namespace {

std::string DescribeVerifyError(int error, bool of_authority) {
  switch (error) {
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
      return "the certificate was issued by another CA, or its file lacks an intermediate CA's";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
      return "ca_certificate holds an intermediate CA, and needs its root too";
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
      return "the certificate was issued by another CA";
    case X509_V_ERR_INVALID_PURPOSE:
      return "the certificate was issued for the other role (center or node)";
    default:
      return std::string(of_authority ? "the CA's " : "the ") +
             X509_verify_cert_error_string(error);
  }
}

void FreeList(STACK_OF(X509) * list) { sk_X509_free(list); }

}  // namespace

StatusOr<std::vector<Certificate>> BuildChain(std::string_view authority,
                                              std::string_view presented,
                                              std::optional<Role> role) {
  ASSIGN_OR_RETURN(const std::vector<Certificate> trusted, ParseCertificates(authority));
  const StatusOr<std::vector<Certificate>> given = ParseCertificates(presented);
  if (!given.ok()) return FederationError("the certificate is missing or unreadable");
  const Owned<X509_STORE, X509_STORE_free> store(X509_STORE_new());
  for (const Certificate& one : trusted) MustSucceed(X509_STORE_add_cert(store.get(), one.get()));
  const Owned<STACK_OF(X509), FreeList> links(sk_X509_new_null());
  for (const Certificate& one : *given) MustSucceed(sk_X509_push(links.get(), one.get()));
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> check(X509_STORE_CTX_new());
  MustSucceed(X509_STORE_CTX_init(check.get(), store.get(), given->front().get(), links.get()));
  if (role) {
    MustSucceed(X509_STORE_CTX_set_purpose(
        check.get(), role == Role::kCenter ? X509_PURPOSE_SSL_SERVER : X509_PURPOSE_SSL_CLIENT));
  } else {
    X509_STORE_CTX_set_flags(check.get(), X509_V_FLAG_NO_CHECK_TIME);
  }
  if (X509_verify_cert(check.get()) != 1) {
    ERR_clear_error();
    return FederationError("{}",
                           DescribeVerifyError(X509_STORE_CTX_get_error(check.get()),
                                               X509_STORE_CTX_get_error_depth(check.get()) > 0));
  }
  const STACK_OF(X509)* built = X509_STORE_CTX_get0_chain(check.get());
  std::vector<Certificate> chain;
  for (int i = 0; i < sk_X509_num(built); ++i) {
    MustSucceed(X509_up_ref(sk_X509_value(built, i)));
    chain.emplace_back(sk_X509_value(built, i));
  }
  return chain;
}

absl::Time EndOf(std::span<const Certificate> certificates) {
  absl::Time end = absl::InfiniteFuture();
  for (const Certificate& one : certificates)
    end = std::min(end, TimeIn(X509_get0_notAfter(one.get())));
  return end;
}

}  // namespace fedmc
