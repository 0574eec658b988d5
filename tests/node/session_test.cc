#include <algorithm>
#include <cstring>
#include <deque>
#include <nlohmann/json.hpp>

#include "bench/kernel/reference.h"
#include "common/base/bytes.h"
#include "common/base/random.h"
#include "common/files/run_folder.h"
#include "common/wire/codec.h"
#include "common/wire/wording.h"
#include "node/daemon/session.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr size_t kCatalogueRows = 3000;

// A center that says its lines whatever it hears, and then hangs up.
class ScriptedStream final : public CenterStream {
 public:
  void Add(const Transmission& transmission) {
    script_.insert(script_.end(), transmission->begin(), transmission->end());
  }

  bool Write(const v1::NodeMessage& message) override {
    if (on_write) on_write(message);
    heard.push_back(message);
    return true;
  }
  bool Read(v1::CenterMessage& message) override {
    if (script_.empty()) return false;
    message = script_.front();
    script_.pop_front();
    return true;
  }
  Status Close() override { return verdict; }

  std::vector<v1::NodeMessage> heard;
  std::function<void(const v1::NodeMessage&)> on_write;
  Status verdict;

 private:
  std::deque<v1::CenterMessage> script_;
};

class SessionTest : public testing::Test {
 protected:
  SessionTest() {
    config.name = "a";
    config.threads = 1;
    job.set_run_id("run");
    job.set_max_rank(3);
    job.set_max_rounds(100);
    request.model = {0,
                     1,
                     true,
                     Random(1).NormalMatrix(kCatalogueRows, 4),
                     {1, 1, 1, 1},
                     0.5,
                     {},
                     VarianceRule{std::vector<double>(kCatalogueRows, 9), {1, 2, 3}, {1, 1, 1}}};
    request.precision.sent = 11;
    request.precision.Round(request.model.u);
  }

  void SayJob(const Ids& catalogue = NumberedIds(kCatalogueRows)) {
    v1::CenterMessage message;
    *message.mutable_job() = job;
    *message.mutable_release() = center_release;
    stream.Add(Transmit(message, {PackTexts(catalogue)}));
  }
  void MakePrivate() {
    config.out = folder / "";
    job.mutable_privacy()->set_epsilon(1);
    job.mutable_privacy()->set_delta(1e-5);
  }
  void SayRound() { stream.Add(EncodeRound({1, 1, "fit", units}, request, agreement)); }

  Status Run() { return Session(node, stream).Run(); }

  std::vector<std::string> Kinds() const {
    std::vector<std::string> kinds;
    for (const v1::NodeMessage& message : stream.heard) kinds.push_back(KindOf(message));
    return kinds;
  }
  v1::Refusal::Rule Refusal() const { return stream.heard.back().refusal().rule(); }
  std::string Events() const { return ReadFile(folder / kEventsFile).value(); }

  Matrix HeardGradient() const {
    const v1::Answer& answer = stream.heard.back().answer();
    Sums sums = ZeroSums(request);
    EncodedSums total{std::vector<uint64_t>(WordCount(sums, units)),
                      std::vector<uint64_t>(kScalarWords)};
    EXPECT_EQ(answer.words().size(), BytesOf(total.words).size());
    AddWords(answer.words().substr(0, BytesOf(total.words).size()), false, total.words.data());
    AddWords(answer.scalars(), false, total.scalars.data());
    EXPECT_EQ(Decode(total, units, 1, sums).status(), OkStatus());
    return sums.rows;
  }

  ScratchFolder folder;
  NodeConfig config;
  Participant node{config,
                   std::nullopt,
                   NodeFolder::Open(folder / "", std::nullopt).value(),
                   std::nullopt,
                   Gatekeeper({.require_masking = false, .max_rank = 3}, {}),
                   RandomTable(kCatalogueRows, 5, 2, 0.5, 0.1, 1),
                   "instance",
                   "digest"};
  ScriptedStream stream;
  v1::Job job;
  v1::Release center_release = OwnRelease();
  Request request;
  Units units{{-40, 0, 0}};
  Agreement agreement{OwnFeatures()};
};

TEST_F(SessionTest, GoesFromHelloToASavedModel) {
  SayJob();
  SayRound();
  stream.Add(EncodeFinish(request.model, 1, OwnFeatures()));
  ASSERT_OK(Run());
  EXPECT_THAT(Kinds(), ElementsAre("hello", "ready", "answer", "saved"));
  EXPECT_EQ(SharedWith(stream.heard[0].hello().release()), OwnFeatures());
  const Model saved = LoadModel(folder / kModelFile).value();
  EXPECT_EQ(saved.shared.u, request.model.u);
  EXPECT_EQ(saved.shared.Variances(), request.model.Variances());
  EXPECT_THAT(Events(), testing::Not(HasSubstr("feature_off")));
}

TEST_F(SessionTest, AnswersAlikeInEveryFormOfTheWire) {
  const Matrix expected = ReferenceAnswer(node.table.data, request).rows;
  for (const Features& features : {Features{}, Features{v1::VARIANCE_RULE}, OwnFeatures()}) {
    agreement.features = features;
    if (features.contains(v1::PACKED_NUMBERS)) units = {{-10, 0, 0}, 4};
    SayJob();
    SayRound();
    EXPECT_TRUE(absl::IsUnavailable(Run()));
    EXPECT_THAT(HeardGradient().cells(),
                testing::Pointwise(testing::DoubleNear(std::ldexp(1.01, units.exponents[0])),
                                   expected.cells()));
  }
}

TEST_F(SessionTest, NamesTheReleaseThatKeepsAFeatureOffOnce) {
  v1::Holdback& peer = agreement.holdbacks.emplace_back();
  peer.set_name("b");
  for (const uint32_t part : {1, 0, 5}) peer.mutable_release()->add_version(part);
  for (const v1::Feature feature : OwnFeatures()) {
    if (feature != v1::PACKED_NUMBERS) peer.mutable_release()->add_features(feature);
  }
  SayJob();
  SayRound();
  SayRound();
  Run().IgnoreError();
  const std::string events = Events();
  EXPECT_THAT(events, testing::ContainsRegex("packed_numbers is off.*b.* runs fedmc 1.0.5"));
  EXPECT_EQ(events.find("feature_off"), events.rfind("feature_off"));

  center_release.Clear();
  SayJob();
  Run().IgnoreError();
  EXPECT_THAT(Events(),
              testing::ContainsRegex("variance_rule is off.*the center runs fedmc 1.0.0"));
}

TEST_F(SessionTest, RefusesARoundBeforeTheJob) {
  stream.Add(EncodeRound({}, {}, {}));
  EXPECT_TRUE(FailsWith(Run(), "out of turn"));
  EXPECT_THAT(Kinds(), ElementsAre("hello", "refusal"));
}

TEST_F(SessionTest, RefusesASecondJob) {
  SayJob();
  SayJob();
  EXPECT_TRUE(FailsWith(Run(), "out of turn"));
}

TEST_F(SessionTest, RefusesAJobAgainstItsPolicy) {
  job.set_max_rank(4);
  SayJob();
  EXPECT_TRUE(FailsWith(Run(), "policy.max_rank"));
  EXPECT_EQ(Refusal(), v1::Refusal::MAX_RANK);
}

TEST_F(SessionTest, TellsTheCenterOfAnUnknownRowButNotWhichOne) {
  SayJob({"1"});
  EXPECT_EQ(ExitStatus(Run()), 2);
  EXPECT_EQ(Refusal(), v1::Refusal::ROW_OUTSIDE_CATALOGUE);
  EXPECT_LE(stream.heard.back().ByteSizeLong(), 4U);
}

TEST_F(SessionTest, SendsNoSumsOfAMaskedJobBeforeKeysAreAgreed) {
  job.set_masked(true);
  SayJob();
  SayRound();
  EXPECT_TRUE(FailsWith(Run(), "before keys"));
  EXPECT_THAT(Kinds(), ElementsAre("hello", "ready", "refusal"));
}

TEST_F(SessionTest, RefusesEveryMalformedPacking) {
  const std::vector<std::function<void(v1::Round&)>> faults{
      [](v1::Round& r) { r.set_answer_lanes(kMostLanes + 1); },
      [](v1::Round& r) { r.set_objective(static_cast<v1::Round::Objective>(99)); },
      [](v1::Round& r) { r.mutable_model()->mutable_u_packing()->set_lanes(UINT32_MAX); },
      [](v1::Round& r) { r.mutable_model()->mutable_u_packing()->set_lanes(2); },
      [](v1::Round& r) { r.mutable_model()->mutable_u_packing()->add_exponents(0); },
      [](v1::Round& r) { r.mutable_model()->mutable_u_packing()->set_exponents(0, 5000); },
      [](v1::Round& r) { r.mutable_model()->mutable_variance_rule()->clear_ridges(); },
      [](v1::Round& r) { r.mutable_model()->mutable_variance_rule()->set_ridges(0, 0); },
      [](v1::Round& r) { r.mutable_model()->mutable_variance_rule()->set_mean_squares(0, -1); }};
  for (size_t i = 0; i < faults.size(); ++i) {
    auto messages = *EncodeRound({1, 1, "fit", units}, request, agreement);
    faults[i](*messages[0].mutable_round());
    SayJob();
    stream.Add(std::make_shared<decltype(messages)>(messages));
    EXPECT_TRUE(FailsWith(Run(), "malformed")) << i;
    EXPECT_EQ(Refusal(), v1::Refusal::BAD_REQUEST);
  }
}

TEST_F(SessionTest, AnswersACompactedRoundAsAPlainOne) {
  units = {.row_lanes = 12, .grain = Grain::Near(std::vector(kCatalogueRows, 1.0), {9, 9, 9, 9})};
  PayloadHistory history;
  SayJob();
  stream.Add(EncodeRound({1, 1, "fit", units}, request, agreement, &history));
  request.model.u(7, 1) = 0;
  const Transmission change = EncodeRound({2, 2, "fit", units}, request, agreement, &history);
  stream.Add(change);
  stream.Add(EncodeRound({3, 2, "fit", units}, request, agreement));
  units.stretch = 2;
  stream.Add(EncodeRound({4, 2, "fit", units}, request, agreement));
  units.grain.columns[0] = 7;
  stream.Add(EncodeRound({5, 2, "fit", units}, request, agreement));
  Run().IgnoreError();
  ASSERT_EQ(std::ranges::count(Kinds(), "answer"), 5);
  EXPECT_LT(TransmissionBytes(change), 1000);
  EXPECT_EQ(stream.heard[3].answer().words(), stream.heard[4].answer().words());
  const std::vector<Json> lines = ReadJsonLines(folder / kRoundsFile).value();
  EXPECT_NE(lines[1]["request"], lines[0]["request"]);
  EXPECT_EQ(lines[1]["request"], lines[2]["request"]);
  // Another stretch repeats a request, and another grain makes a new one.
  EXPECT_EQ(lines[3]["request"], lines[2]["request"]);
  EXPECT_NE(lines[4]["request"], lines[2]["request"]);
}

TEST_F(SessionTest, RefusesAGrainThatDoesNotFitTheAnswer) {
  const Grain sound = Grain::Near(std::vector(kCatalogueRows, 1.0), {1, 1, 1, 1});
  const std::vector<std::function<void(Grain&)>> faults{
      [](Grain& g) { g.rows.pop_back(); }, [](Grain& g) { g.columns.pop_back(); },
      [](Grain& g) { g.columns.clear(); }, [](Grain& g) { g.rows[3] = 99; },
      [](Grain& g) { g.columns[1] = 0; },  [](Grain& g) { g.columns[1] = NAN; }};
  for (size_t i = 0; i < faults.size(); ++i) {
    faults[i](units.grain = sound);
    SayJob();
    SayRound();
    EXPECT_TRUE(FailsWith(Run(), "malformed")) << i;
  }
}

TEST_F(SessionTest, RefusesAnAskThatTheModelsFamilyHasNoUseFor) {
  for (const Ask& ask : {Ask(ListScoresAsk{}), Ask(ShapesAsk{ShapeLadder()})}) {
    request.ask = ask;
    ASSERT_TRUE(request.IsCoherent());
    stream.heard.clear();
    SayJob();
    SayRound();
    EXPECT_TRUE(FailsWith(Run(), "malformed request"));
    EXPECT_EQ(Refusal(), v1::Refusal::BAD_REQUEST);
  }
}

TEST_F(SessionTest, RefusesAJobThatIsPrivateOnlyInName) {
  job.set_method("private");
  SayJob();
  EXPECT_TRUE(FailsWith(Run(), "malformed job"));
}

TEST_F(SessionTest, CountsARequestAndPaysForItBeforeTheAnswerLeaves) {
  MakePrivate();
  request = {};
  request.ask = NoisyCountAsk{};
  request.model.u = Matrix(kCatalogueRows, 0);
  *request.Fields().noisy = {10, -1, 1};
  stream.on_write = [&](const v1::NodeMessage& message) {
    if (!message.has_answer()) return;
    for (const char* file : {kRoundsFile, kLedgerFile})
      EXPECT_EQ(std::ranges::count(ReadFile(folder / file).value(), '\n'), 1) << file;
  };
  SayJob();
  SayRound();
  Run().IgnoreError();
  EXPECT_THAT(Kinds(), ElementsAre("hello", "ready", "answer"));
}

TEST_F(SessionTest, AfterAPrivateJobLeavesOverAnotherCatalogueEvenIfItSkippedNothing) {
  MakePrivate();
  SayJob(NumberedIds(kCatalogueRows + 1));
  EXPECT_TRUE(absl::IsUnavailable(Run()));
  SayJob();
  EXPECT_TRUE(FailsWith(Run(), "another catalogue"));
}

TEST_F(SessionTest, EndsAPrivateJobAlikeWhateverComesOfItsFit) {
  MakePrivate();
  job.mutable_privacy()->set_highest(1e300);
  stream.verdict = absl::UnavailableError("come back");
  request.model = {0, 1e-100, true, Matrix(kCatalogueRows, 1), {1}, 0, {}};
  for (const double value : {1e300, 1.0}) {
    node.table.data.values[0] = value;
    stream.heard.clear();
    SayJob();
    stream.Add(EncodeFinish(request.model, 0, OwnFeatures()));
    EXPECT_EQ(ExitStatus(Run()), value > 1 ? 4 : 0);
    EXPECT_THAT(Kinds(), ElementsAre("hello", "ready", "saved"));
  }
}

TEST_F(SessionTest, RefusesAPrivateModelThatOrdinaryValuesWouldOverflow) {
  MakePrivate();
  SayJob();
  stream.Add(
      EncodeFinish({0, 1e-308, true, Matrix(kCatalogueRows, 1), {1}, 0, {}}, 0, OwnFeatures()));
  EXPECT_TRUE(FailsWith(Run(), "no private job makes"));
}

TEST_F(SessionTest, HoldsARunToItsFirstTerms) {
  SayJob();
  SayRound();
  Run().IgnoreError();
  job.set_min_nodes(2);
  SayJob();
  EXPECT_TRUE(absl::IsUnavailable(Run()));
  job.set_max_rounds(200);
  SayJob();
  EXPECT_TRUE(FailsWith(Run(), "changed the job"));
}

TEST_F(SessionTest, RefusesARoundBeyondThoseAnnounced) {
  SayJob();
  stream.Add(EncodeRound({1, 101, "fit", units}, request, agreement));
  EXPECT_TRUE(FailsWith(Run(), "more than 100 rounds"));
  EXPECT_EQ(Refusal(), v1::Refusal::MAX_ROUNDS);
}

TEST_F(SessionTest, EndsAsTheCenterSays) {
  v1::CenterMessage abort;
  abort.mutable_abort()->set_exit_status(4);
  stream.Add(Transmit(abort));
  EXPECT_EQ(ExitStatus(Run()), 4);
  stream.verdict = absl::FailedPreconditionError("it speaks protocol version 1");
  EXPECT_TRUE(FailsWith(Run(), "turned this node away: it speaks protocol"));
  stream.verdict = absl::UnavailableError("");
  EXPECT_TRUE(absl::IsUnavailable(Run()));
}

}  // namespace
}  // namespace fedmc
