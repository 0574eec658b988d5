#include <algorithm>

#include "cli/kit/authority.h"
#include "node/privacy/key_agreement.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

std::optional<Identity> Certify(const Authority& authority, const std::string& name,
                                Role role = Role::kNode, int days = 1) {
  const Key key = NewKey();
  return Identity{ToPem(authority.certificate()),
                  ToPem(authority.Issue(name, key.get(), role, {}, days)), ToPem(key), name};
}

KeyAgreement Begin(const std::string& name, const std::optional<Identity>& identity,
                   const std::string& job = "job", uint64_t epoch = 1,
                   const std::vector<std::string>& cohort = {"a", "b"}) {
  v1::KeyRequest request;
  request.set_epoch(epoch);
  request.mutable_cohort()->Add(cohort.begin(), cohort.end());
  return KeyAgreement::Begin(name, identity, job, request).value();
}

StatusOr<Masks> Finish(const KeyAgreement& agreement, const v1::KeyShare& share) {
  v1::KeyShares shares;
  *shares.add_shares() = share;
  return agreement.Finish(shares);
}

class MaskingTest : public testing::Test {
 protected:
  static EncodedSums MaskOfZeros(Masks& masks, uint64_t attempt, std::string_view request) {
    EncodedSums sums{std::vector<uint64_t>(2500), std::vector<uint64_t>(kScalarWords)};
    EXPECT_EQ(masks.Apply(attempt, request, sums), OkStatus());
    return sums;
  }

  static bool Cancel(EncodedSums first, const EncodedSums& second) {
    std::transform(first.words.begin(), first.words.end(), second.words.begin(),
                   first.words.begin(), std::plus());
    AddWide(second.scalars, first.scalars);
    return first.words == std::vector<uint64_t>(2500) &&
           first.scalars == std::vector<uint64_t>(kScalarWords);
  }

  const Authority authority = Authority::Create(1);
  const std::optional<Identity> a_identity = Certify(authority, "a");
  const std::optional<Identity> b_identity = Certify(authority, "b");
  const KeyAgreement a = Begin("a", a_identity);
  const KeyAgreement b = Begin("b", b_identity);
  Masks a_masks = Finish(a, b.share()).value();
  Masks b_masks = Finish(b, a.share()).value();
};

TEST_F(MaskingTest, MasksCoverEveryWordAndCancel) {
  const EncodedSums mask = MaskOfZeros(a_masks, 1, "request");
  EXPECT_THAT(mask.words, testing::Each(testing::Ne(0U)));
  EXPECT_THAT(mask.scalars, testing::Each(testing::Ne(0U)));
  EXPECT_TRUE(Cancel(mask, MaskOfZeros(b_masks, 1, "request")));
}

TEST_F(MaskingTest, MasksDoNotCancelIfNodesWereAskedDifferentThings) {
  EXPECT_FALSE(Cancel(MaskOfZeros(a_masks, 1, "request"), MaskOfZeros(b_masks, 1, "another")));
}

TEST_F(MaskingTest, NoMaskIsUsedTwice) {
  EncodedSums first = MaskOfZeros(a_masks, 1, "request");
  EXPECT_NE(MaskOfZeros(a_masks, 2, "request").words, first.words);
  Masks after_restart = Finish(Begin("a", a_identity), b.share()).value();
  EXPECT_NE(MaskOfZeros(after_restart, 1, "request").words, first.words);
  EXPECT_TRUE(FailsWith(a_masks.Apply(2, "request", first), "reuse a mask"));
}

TEST_F(MaskingTest, RefusesASwappedKey) {
  v1::KeyShare swapped = b.share();
  swapped.set_public_key(Begin("b", b_identity).share().public_key());
  EXPECT_TRUE(FailsWith(Finish(a, swapped).status(), "signature"));
}

TEST_F(MaskingTest, RefusesAShareFromAnotherJobEpochOrCohort) {
  EXPECT_TRUE(
      FailsWith(Finish(a, Begin("b", b_identity, "other job").share()).status(), "signature"));
  EXPECT_TRUE(FailsWith(Finish(a, Begin("b", b_identity, "job", 2).share()).status(), "signature"));
  EXPECT_TRUE(FailsWith(
      Finish(a, Begin("b", b_identity, "job", 1, {"a", "b", "c"}).share()).status(), "signature"));
}

TEST_F(MaskingTest, RefusesASignerThatIsNotTheCertifiedPeer) {
  const auto signed_by = [&](const std::optional<Identity>& identity) {
    return Finish(a, Begin("b", identity).share()).status();
  };
  EXPECT_TRUE(FailsWith(signed_by(Certify(Authority::Create(1), "b")), "another CA"));
  EXPECT_TRUE(FailsWith(signed_by(Certify(authority, "c")), "another name"));
  EXPECT_TRUE(FailsWith(signed_by(Certify(authority, "b", Role::kCenter)), "other role"));
  EXPECT_TRUE(FailsWith(signed_by(Certify(authority, "b", Role::kNode, -1)), "expired"));
  EXPECT_TRUE(FailsWith(signed_by(std::nullopt), "missing"));
}

TEST_F(MaskingTest, RefusesToGoOnWithoutANeighbour) {
  EXPECT_TRUE(FailsWith(a.Finish({}).status(), "neighbours"));
}

}  // namespace
}  // namespace fedmc
