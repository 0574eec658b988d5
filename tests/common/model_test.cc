#include <gtest/gtest.h>

#include <set>

#include "common/exchange/digest.h"
#include "common/wire/codec.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kModelRows = 3;

// Between them, these use every field.
std::vector<SharedModel> FullModels() {
  SharedModel values{1,
                     2,
                     true,
                     Matrix(kModelRows, 2, {1, 2, 0, 0, 5, 6}),
                     {1, 1},
                     0.5,
                     Matrix(kModelRows, 1, {1, 0, 3})};
  values.withholding = {2, {1}};
  values.columns = 9;
  SharedModel timed = values;
  values.treatment = {.units = Side::kRows, .row_levels = {1, 2, 3}, .row_spreads = {1, 2, 3}};
  values.weighted = Side::kRows;
  values.row_weights = {1, 2, 3};

  timed.kind = ModelKind::kTimed;
  timed.weighted = Side::kColumns;
  timed.variance = {};
  timed.variance_rule = {{4, 0, 6}, {1}, {1}};
  timed.timing = {
      {1, 2, 3},        1, kUsualShape, Matrix(kModelRows, 1, {1, 0, 2}), {2}, Matrix(1, 1, {3}),
      Matrix(1, 1, {4})};

  SharedModel ranking{0, 1, false, Matrix(kModelRows, 1, {1, 2, 3}), {0}, 0, {}};
  ranking.kind = ModelKind::kRanking;
  ranking.treatment.ranked = true;
  ranking.ranking = RankingOf({1, 2, 3}, 0.1, 0.3);

  SharedModel table = values;
  table.kind = ModelKind::kTable;
  table.mixture = {{0, 2}, {1}, {0, 2}, {1, 2}, {3, 4}, true, {0.1, 0.2}, 0.3, 0};
  table.mixture.unrepeated = {0};
  table.mixture.SetMembers({{.components = {{1, {0, 1}, Matrix(2, 2, {1, 0, 0, 1})}}}});
  return {values, timed, ranking, table};
}

// False if it holds nothing to change.
bool Change(const ModelField& field) {
  return std::visit(
      []<typename T>(T* value) {
        if constexpr (std::is_same_v<T, bool>) {
          *value = !*value;
        } else if constexpr (std::is_same_v<T, Side>) {
          *value = *value == Side::kColumns ? Side::kRows : Side::kColumns;
        } else if constexpr (std::is_arithmetic_v<T>) {
          ++*value;
        } else if constexpr (std::is_same_v<T, Matrix>) {
          if (value->empty()) return false;
          ++(*value)(0, 0);
        } else {
          if (value->empty()) return false;
          ++value->front();
        }
        return true;
      },
      field.value);
}

std::string BytesSent(const SharedModel& model) {
  return EncodeFinish(model, 0, OwnFeatures())->front().SerializeAsString();
}

// The names of the fields that change `measure` in no model.
template <typename Measure>
std::set<std::string> FieldsLeftOutOf(Measure measure) {
  std::set<std::string> left_out;
  std::set<std::string> felt;
  for (SharedModel& model : FullModels()) {
    for (size_t i = 0; i < model.Fields().size(); ++i) {
      SharedModel changed = model;
      const ModelField field = changed.Fields()[i];
      (Change(field) && measure(changed) != measure(model) ? felt : left_out).insert(field.name);
    }
  }
  std::erase_if(left_out, [&](const std::string& name) { return felt.contains(name); });
  return left_out;
}

TEST(ModelFieldsTest, EveryFieldTravels) {
  for (const SharedModel& model : FullModels()) {
    const v1::CenterMessage message = EncodeFinish(model, 0, OwnFeatures())->front();
    const StatusOr<SharedModel> heard =
        DecodeFinish(message.finish(), message.payload(), kModelRows);
    ASSERT_OK(heard.status());
    EXPECT_EQ(BytesSent(*heard), BytesSent(model));
    EXPECT_EQ(heard->kind, model.kind);
  }
  EXPECT_EQ(FieldsLeftOutOf(BytesSent), std::set<std::string>());
}

// Otherwise a journal could answer one request with the total of another.
TEST(ModelFieldsTest, EveryFieldIsInTheDigestOrFollowsFromThoseThatAre) {
  const std::set<std::string> follow{
      "columns",           "ranking.usual_popularity", "timing.step", "timing.thin_factors",
      "timing.thin_times", "timing.thin_variances",    "timing.times"};
  EXPECT_EQ(FieldsLeftOutOf([](const SharedModel& model) { return DigestOf({.model = model}); }),
            follow);
}

TEST(ModelFieldsTest, AModelIsStoredWhole) {
  const ScratchFolder folder;
  for (SharedModel& model : FullModels()) {
    SharedModel loaded;
    ASSERT_OK(SaveArchive(folder / "model", kModelFormat,
                          [&](Archive& archive) { model.Persist(archive); }));
    ASSERT_OK(LoadArchive(folder / "model", kModelFormat,
                          [&](Archive& archive) { loaded.Persist(archive); }));
    EXPECT_TRUE(loaded.IsValid());
    EXPECT_EQ(BytesSent(loaded), BytesSent(model));
  }
}

TEST(ModelKindTest, AModelMustHaveThePartsOfItsKind) {
  for (SharedModel& model : FullModels()) {
    const ModelKind own = model.kind;
    for (const ModelKind kind : {ModelKind::kValues, ModelKind::kTimed, ModelKind::kRanking,
                                 ModelKind{-1}, ModelKind{99}}) {
      model.kind = kind;
      EXPECT_EQ(model.IsValid(), kind == own);
    }
  }
}

TEST(AskTest, EachNumberOnTheWireNamesOneAsk) {
  EXPECT_EQ(std::variant_size_v<Ask>, v1::Round::Ask_MAX);
  for (int number = 1; number <= v1::Round::Ask_MAX; ++number)
    EXPECT_EQ(Request{AskNumbered(number).value()}.number(), number);
  EXPECT_FALSE(AskNumbered(0));
  EXPECT_FALSE(AskNumbered(v1::Round::Ask_MAX + 1));
}

TEST(AskTest, AFieldThatWouldChangeAnotherAsksAnswerIsRefused) {
  Request count{CountAsk{}};
  count.model.u = Matrix(kModelRows, 0);
  const v1::CenterMessage message = EncodeRound({}, count, {OwnFeatures()})->front();
  ASSERT_OK(DecodeRequest(message.round(), message.payload(), kModelRows).status());
  std::vector<v1::Round> strays(3, message.round());
  strays[0].set_second_moments(true);
  strays[1].set_review(true);
  strays[2].set_held_version(1);
  for (const v1::Round& round : strays)
    EXPECT_TRUE(FailsWith(DecodeRequest(round, message.payload(), kModelRows).status(),
                          "malformed request"));
}

TEST(AskTest, ANamedScalarTravelsWhereItsLayoutPutsIt) {
  constexpr Scalar kLogLoss("log_loss");
  Units units;
  units.scalars.push_back(kLogLoss);
  Sums sent;
  sent.nodes = 1;
  kLogLoss.In(sent) = 0.75;
  Sums heard;
  ASSERT_OK(Decode(Encode(sent, units), units, 1, heard).status());
  EXPECT_EQ(kLogLoss.Of(heard), 0.75);
  EXPECT_EQ(kNdcg.Of(heard), 0);
}

TEST(ReasonTest, ItIsTheReasonThatCountsAndNotTheWords) {
  const Status plain = FederationError("the nodes have new keys");
  const Status steering = WithReason(Reason::kKeysChanged, plain);
  EXPECT_FALSE(HasReason(plain, Reason::kKeysChanged));
  EXPECT_TRUE(HasReason(WithContext(steering, "while agreeing"), Reason::kKeysChanged));
  EXPECT_FALSE(HasReason(steering, Reason::kDataChanged));
  EXPECT_FALSE(HasReason(OkStatus(), Reason{}));
  EXPECT_EQ(ExitStatus(steering), ExitStatus(plain));
}

}  // namespace

}  // namespace fedmc
