#include <gmock/gmock.h>

#include <algorithm>
#include <map>

#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "node/privacy/id_holder.h"
#include "server/run/row_agreement.h"
#include "tests/support/namespaces.h"

namespace fedmc {
namespace {

// Nodes with keys between neighbours, whose answers are added up with no masks.
class IdRing {
 public:
  struct Member {
    std::string party;
    Ids ids;
  };

  explicit IdRing(std::vector<Member> members) : members_(std::move(members)) { Rekey("first"); }

  void Rekey(const std::string& epoch) {
    std::vector<std::string> ring(members_.size());
    for (size_t i = 0; i < ring.size(); ++i) ring[i] = std::to_string(i);
    holders_.clear();
    for (size_t i = 0; i < ring.size(); ++i) {
      std::vector<PairKey> keys;
      for (size_t k = 0; k < ring.size(); ++k) {
        keys.push_back(
            {fmt::format("{} {} {}", epoch, std::min(i, k), std::max(i, k)), i < k, ring[k]});
      }
      holders_.emplace_back(ring[i], members_[i].party, ring, Masks(keys), members_[i].ids);
    }
  }

  StatusOr<std::vector<uint64_t>> Sum(const v1::RowsRound& round, std::string_view payload) {
    std::vector<uint64_t> total;
    for (IdHolder& holder : holders_) {
      ASSIGN_OR_RETURN(const std::vector<uint64_t> words, holder.Answer(round, payload));
      total.resize(words.size());
      std::ranges::transform(total, words, total.begin(), std::plus());
    }
    return total;
  }

  // `meddle` may change each total, or fail.
  StatusOr<AgreedRows> Agree(
      const std::function<Status(v1::RowsRound::Step, std::vector<uint64_t>&)>& meddle = nullptr) {
    return AgreeRows(
        [&](const v1::RowsRound& round, std::string_view payload,
            size_t /*words*/) -> StatusOr<std::vector<uint64_t>> {
          ASSIGN_OR_RETURN(std::vector<uint64_t> total, Sum(round, payload));
          if (meddle) RETURN_IF_ERROR(meddle(round.step(), total));
          return total;
        },
        v1::RowsRound::VERBATIM);
  }

  const RowProof& proof() const { return holders_[0].proof(); }

 private:
  std::vector<Member> members_;
  std::vector<IdHolder> holders_;
};

Ids IdsBetween(int first, int end) {
  Ids ids;
  for (int id = first; id < end; ++id) ids.push_back(std::to_string(id));
  return ids;
}

TEST(RowAgreementTest, FindsTheIdsOfTwoPartiesOrMore) {
  const std::string longest(kMaxIdBytes, 'x');
  const AgreedRows agreed = IdRing({{"a", {"tea", "10", "9", "a only", longest, "a twice"}},
                                    {"a", {"a twice", "thé"}},
                                    {"b", {"tea", "10", "thé", "b only"}},
                                    {"c", {"tea", "9", longest}}})
                                .Agree()
                                .value();
  EXPECT_THAT(agreed.ids, testing::ElementsAre("9", "10", "tea", "thé", longest));
  EXPECT_EQ(agreed.unshared, 3U);
}

TEST(RowAgreementTest, TheTableFollowsTheNumberOfIds) {
  for (const int ids : {1000, 30000}) {
    size_t words = 0;
    const AgreedRows agreed =
        IdRing({{"a", IdsBetween(0, ids / 2)}, {"b", IdsBetween(ids / 4, ids)}})
            .Agree([&](auto step, const std::vector<uint64_t>& total) {
              if (step == v1::RowsRound::TABLE) words += total.size();
              return OkStatus();
            })
            .value();
    EXPECT_EQ(agreed.ids, IdsBetween(ids / 4, ids / 2));
    EXPECT_LT(words, 2 * kCellWords * ids);
  }
}

TEST(RowAgreementTest, ATableThatIsTooSmallIsRetried) {
  const AgreedRows agreed = IdRing({{"a", IdsBetween(0, 500)}, {"b", IdsBetween(400, 900)}})
                                .Agree([](auto step, std::vector<uint64_t>& total) {
                                  if (step == v1::RowsRound::SKETCH) std::ranges::fill(total, 0);
                                  return OkStatus();
                                })
                                .value();
  EXPECT_EQ(agreed.ids, IdsBetween(400, 500));
  EXPECT_GT(agreed.tables, 1);
}

TEST(RowAgreementTest, NewKeysBeginItAgainAndACorruptTableEndsIt) {
  IdRing ring({{"a", IdsBetween(0, 50)}, {"b", IdsBetween(40, 90)}});
  bool rekeyed = false;
  const StatusOr<AgreedRows> agreed = ring.Agree([&](auto step, auto& /*total*/) {
    if (step != v1::RowsRound::NAMES || std::exchange(rekeyed, true)) return OkStatus();
    ring.Rekey("second");
    return KeysChanged();
  });
  EXPECT_EQ(agreed.value().ids, IdsBetween(40, 50));
  ring.Rekey("third");
  const StatusOr<AgreedRows> corrupt = ring.Agree([](auto step, std::vector<uint64_t>& total) {
    if (step == v1::RowsRound::TABLE) ++total[3];
    return OkStatus();
  });
  EXPECT_THAT(Message(corrupt.status()), testing::HasSubstr("corrupt"));
}

TEST(RowAgreementTest, OnlyTheAgreedIdsAreProven) {
  IdRing ring({{"a", {"tea", "mine"}}, {"b", {"tea", "jam"}}, {"c", {"jam"}}});
  EXPECT_TRUE(ring.proof().secrets.empty() && !ring.proof().Covers({"tea"}));
  EXPECT_THAT(ring.Agree().value().ids, testing::ElementsAre("jam", "tea"));
  EXPECT_TRUE(ring.proof().Covers({"jam", "tea"}));
  for (const char* guess : {"mine", "nobody's"}) EXPECT_FALSE(ring.proof().Covers({"tea", guess}));
}

TEST(RowAgreementTest, ACenterCannotGiveOneNodeAnotherKey) {
  const StatusOr<AgreedRows> agreed = IdRing({{"a", {"tea"}}, {"b", {"tea"}}, {"c", {"tea"}}})
                                          .Agree([](auto step, std::vector<uint64_t>& total) {
                                            if (step != v1::RowsRound::LINKS) return OkStatus();
                                            ++total[kLinkWords];
                                            --total[2 * kLinkWords];
                                            return OkStatus();
                                          });
  EXPECT_THAT(Message(agreed.status()), testing::HasSubstr("malformed"));
}

TEST(RowAgreementTest, ATagAloneBuysNoIdAndACenterHasOneTry) {
  IdRing ring({{"a", {"mine"}}, {"b", {}}});
  v1::RowsRound round;
  round.set_step(v1::RowsRound::LINKS);
  std::vector<uint64_t> payload = ring.Sum(round, "").value();
  round.set_step(v1::RowsRound::TABLE);
  round.set_cells(4);
  // Its one tag stands alone in each cell: the holders, the tag, a check, x, x squared, and y.
  const std::vector<uint64_t> cell = ring.Sum(round, BytesOf(payload)).value();
  ASSERT_EQ(cell[0], 1U);
  payload.insert(payload.end(), {cell[1], cell[5]});
  round.set_step(v1::RowsRound::NAMES);
  EXPECT_THAT(ring.Sum(round, BytesOf(payload)).value(), testing::Each(0U));
  EXPECT_FALSE(ring.Sum(round, BytesOf(payload)).ok());
}

}  // namespace

}  // namespace fedmc
