#include "cli/kit/authority.h"

#include <openssl/bn.h>

#include <map>

#include "common/base/text.h"
#include "common/tls/address.h"
#include "common/tls/crypto.h"
#include "common/tls/expiry.h"
#include "common/tls/revocation.h"

namespace fedmc::cli {
namespace {

void AddField(int field, const std::string& text, X509_NAME* subject) {
  MustSucceed(X509_NAME_add_entry_by_NID(subject, field, MBSTRING_UTF8, Unsigned(text), -1, -1, 0));
}

// Signed by `issuer`, or by itself if that is null.
Certificate MakeCertificate(const std::string& name, EVP_PKEY* public_key, int days,
                            const std::map<int, std::string>& extensions, X509* issuer,
                            EVP_PKEY* signer, int revocations = 0) {
  Certificate certificate(X509_new());
  X509* made = certificate.get();
  if (issuer == nullptr) issuer = made;
  const std::string serial = RandomBytes(16);
  const Owned<BIGNUM, BN_free> number(
      BN_bin2bn(Unsigned(serial), static_cast<int>(serial.size()), nullptr));
  BN_to_ASN1_INTEGER(number.get(), X509_get_serialNumber(made));
  MustSucceed(X509_set_version(made, X509_VERSION_3));
  X509_time_adj_ex(X509_getm_notBefore(made), -1, 0, nullptr);  // a day's grace for slow clocks
  X509_time_adj_ex(X509_getm_notAfter(made), days, 0, nullptr);
  AddField(NID_commonName, name, X509_get_subject_name(made));
  if (revocations > 0)
    AddField(kRevocationsField, std::to_string(revocations), X509_get_subject_name(made));
  MustSucceed(X509_set_issuer_name(made, X509_get_subject_name(issuer)));
  MustSucceed(X509_set_pubkey(made, public_key));
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer, made, nullptr, nullptr, 0);
  for (const auto& [id, value] : extensions) {
    const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
        X509V3_EXT_conf_nid(nullptr, &context, id, value.c_str()));
    MustSucceed(extension ? X509_add_ext(made, extension.get(), -1) : 0);
  }
  MustSucceed(X509_sign(made, signer, /*md=*/nullptr));
  return certificate;
}

}  // namespace

Key NewKey() {
  Key key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  MustSucceed(key ? 1 : 0);
  return key;
}

SigningRequest MakeSigningRequest(const std::string& name, const Key& key) {
  SigningRequest request(X509_REQ_new());
  AddField(NID_commonName, name, X509_REQ_get_subject_name(request.get()));
  MustSucceed(X509_REQ_set_pubkey(request.get(), key.get()));
  MustSucceed(X509_REQ_sign(request.get(), key.get(), EVP_sha256()));
  return request;
}

Authority Authority::Create(int days) {
  Authority authority;
  authority.key_ = NewKey();
  authority.certificate_ =
      MakeCertificate("fedmc CA " + Hex(RandomBytes(4)), authority.key_.get(), days,
                      {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                       {NID_key_usage, "critical,keyCertSign"},
                       {NID_subject_key_identifier, "hash"}},
                      nullptr, authority.key_.get());
  return authority;
}

StatusOr<Authority> Authority::FromPem(const std::string& certificates, const std::string& key) {
  Authority authority;
  ASSIGN_OR_RETURN(authority.certificate_, ParseCertificate(certificates));
  ASSIGN_OR_RETURN(authority.key_, ParseKey(key));
  if (X509_check_private_key(authority.certificate_.get(), authority.key_.get()) != 1)
    return InputError("the CA's key and certificate do not belong together");
  const StatusOr<std::vector<Certificate>> chain =
      BuildChain(certificates, certificates, std::nullopt);
  if (!chain.ok())
    return InputError("the CA's certificate must be followed by those above it, up to the root");
  authority.end_ = EndOf(*chain);
  if (DaysUntil(authority.end_) < 0) {
    return InputError(
        "the CA's certificate expired on {}, so nothing that it signs would work; make a new kit "
        "with `fedmc init`, and give every party its new certificates",
        DayOf(authority.end_));
  }
  authority.root_ = ToPem(chain->back());
  for (size_t i = 0; i + 1 < chain->size(); ++i) authority.intermediates_ += ToPem((*chain)[i]);
  return authority;
}

Certificate Authority::Issue(const std::string& name, EVP_PKEY* public_key, Role role,
                             const std::vector<std::string>& hosts, int days,
                             int revocations) const {
  std::map<int, std::string> extensions{
      {NID_basic_constraints, "critical,CA:FALSE"},
      {NID_key_usage, "critical,digitalSignature"},
      {NID_ext_key_usage, role == Role::kCenter ? "serverAuth" : "clientAuth"}};
  if (X509_get0_subject_key_id(certificate_.get()) != nullptr)
    extensions[NID_authority_key_identifier] = "keyid";
  std::vector<std::string> names;
  for (const std::string& host : hosts)
    names.push_back((IsIpAddress(host) ? "IP:" : "DNS:") + host);
  if (!names.empty()) extensions[NID_subject_alt_name] = Join(names, ",");
  return MakeCertificate(name, public_key, days, extensions, certificate_.get(), key_.get(),
                         revocations);
}

}  // namespace fedmc::cli
