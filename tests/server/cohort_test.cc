#include "server/transport/cohort.h"

#include <deque>
#include <future>
#include <nlohmann/json.hpp>

#include "common/base/bytes.h"
#include "common/files/run_folder.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// A node's end of a stream, in memory.
class FakeNode final : public NodeLink {
 public:
  FakeNode(Cohort& cohort, std::string name) : cohort_(cohort), name_(std::move(name)) {}

  void Send(Transmission transmission) override {
    const MutexLock lock(mutex_);
    inbox_.push_back(transmission->front());
    mutex_.Notify();
  }
  void Cancel() override { cancelled = true; }

  // The next message from the center. Empty if none comes.
  v1::CenterMessage Hear() {
    const MutexLock lock(mutex_);
    for (const auto deadline = After(20); inbox_.empty();) {
      if (!mutex_.Wait(deadline)) return {};
    }
    v1::CenterMessage message = inbox_.front();
    inbox_.pop_front();
    return message;
  }

  Status Say(const v1::NodeMessage& message) { return cohort_.Receive(name_, this, message); }

  Status Join(const v1::Release& release = OwnRelease(), char data = 'd',
              const std::string& instance = "i") {
    v1::Hello hello;
    hello.set_name(name_);
    hello.set_instance(instance);
    *hello.mutable_release() = release;
    RETURN_IF_ERROR(cohort_.Admit(hello, this));
    EXPECT_TRUE(Hear().has_job());
    v1::NodeMessage ready;
    ready.mutable_ready()->set_data_fingerprint(std::string(32, data));
    return Say(ready);
  }

  Status Answer(uint64_t attempt, uint64_t word) {
    v1::NodeMessage message;
    message.mutable_answer()->set_attempt(attempt);
    message.mutable_answer()->mutable_words()->assign(BytesOf(word));
    message.mutable_answer()->mutable_scalars()->resize(kScalarWords * sizeof(uint64_t));
    return Say(message);
  }
  Status AnswerNext(uint64_t word) { return Answer(Hear().round().attempt(), word); }

  Status ShareKey() {
    v1::NodeMessage message;
    message.mutable_key_share()->set_epoch(Hear().key_request().epoch());
    message.mutable_key_share()->set_name(name_);
    message.mutable_key_share()->set_public_key(std::string(32, name_[0]));
    return Say(message);
  }

  void Leave() { cohort_.Leave(name_, this); }

  bool cancelled = false;

 private:
  Cohort& cohort_;
  std::string name_;
  Mutex mutex_;
  std::deque<v1::CenterMessage> inbox_ ABSL_GUARDED_BY(mutex_);
};

class CohortTest : public testing::Test {
 protected:
  explicit CohortTest(bool masked = false, size_t min_nodes = 2, double timeout = 20)
      : cohort({"run", Job(), masked, std::nullopt, min_nodes, timeout,
                [this](const std::string& name) { delivered.push_back(name); }},
               {{"a", "b"}, {"", ""}, {}}, events) {}
  ~CohortTest() override { cohort.Interrupt(absl::CancelledError()); }

  static Transmission Job() {
    v1::CenterMessage message;
    message.mutable_job();
    return Transmit(message);
  }

  // Starts a round of one word on another thread.
  void Ask() {
    tally = std::async(std::launch::async, [this] {
      return cohort.Exchange([this](uint64_t attempt, size_t /*nodes*/, const Agreement& terms) {
        agreement = terms;
        return Cohort::Question{EncodeRound({attempt, 1, "fit"}, {}, terms), 1};
      });
    });
  }
  uint64_t Total() { return tally.get().value().total().words[0]; }

  std::string Events(const std::string& kind) const {
    std::string messages;
    const std::vector<Json> lines = ReadJsonLines(folder / kEventsFile).value();
    for (const Json& line : lines) {
      if (line["event"] == kind) messages += line.value("message", "") + "\n";
    }
    return messages;
  }

  ScratchFolder folder;
  EventLog events = EventLog::Open(folder / "").value();
  std::vector<std::string> delivered;
  Cohort cohort;
  FakeNode a{cohort, "a"};
  FakeNode b{cohort, "b"};
  Agreement agreement;
  std::future<StatusOr<Tally>> tally;
};

TEST_F(CohortTest, TurnsAwayAStrangerAndATwinButNotAReconnection) {
  EXPECT_TRUE(FailsWith(FakeNode(cohort, "c").Join(), "not among"));
  ASSERT_OK(a.Join());
  FakeNode again(cohort, "a");
  EXPECT_TRUE(FailsWith(again.Join(OwnRelease(), 'd', "other"), "another node named a"));
  EXPECT_FALSE(a.cancelled);
  ASSERT_OK(again.Join());
  EXPECT_TRUE(a.cancelled);
  EXPECT_TRUE(FailsWith(a.Answer(1, 0), "newer connection"));
}

TEST_F(CohortTest, RefusesMessagesOutOfTurn) {
  ASSERT_OK(a.Join());
  v1::NodeMessage saved;
  saved.mutable_saved();
  EXPECT_TRUE(FailsWith(a.Say(saved), "out of turn"));
  EXPECT_TRUE(FailsWith(a.Answer(1, 0), "never sent"));
}

TEST_F(CohortTest, DataBindsANodeOnceARoundHasPassed) {
  ASSERT_OK(a.Join());
  ASSERT_OK(a.Join(OwnRelease(), 'e'));
  cohort.SetProgress("fit", 1);
  EXPECT_TRUE(FailsWith(a.Join(OwnRelease(), 'f'), "data has changed"));
}

TEST_F(CohortTest, AddsEachAnswerOnce) {
  ASSERT_OK(a.Join());
  ASSERT_OK(b.Join());
  Ask();
  ASSERT_OK(a.AnswerNext(1));
  ASSERT_OK(a.Answer(1, 100));
  ASSERT_OK(b.AnswerNext(20));
  EXPECT_EQ(Total(), 21U);
}

TEST_F(CohortTest, ALostNodeVoidsTheAttempt) {
  ASSERT_OK(a.Join());
  ASSERT_OK(b.Join());
  Ask();
  ASSERT_OK(a.AnswerNext(100));
  const uint64_t first = b.Hear().round().attempt();
  b.Leave();
  ASSERT_OK(b.Join());
  ASSERT_OK(a.AnswerNext(1));
  ASSERT_OK(b.Answer(first, 200));
  ASSERT_OK(b.AnswerNext(2));
  EXPECT_EQ(Total(), 3U);
  EXPECT_THAT(Events("retry"), HasSubstr("round 1 was incomplete"));
}

TEST_F(CohortTest, UsesOnlyWhatEveryMembersReleaseHas) {
  ASSERT_OK(a.Join());
  ASSERT_OK(b.Join({}));
  Ask();
  const v1::Round round = a.Hear().round();
  ASSERT_OK(a.Answer(round.attempt(), 1));
  ASSERT_OK(b.AnswerNext(1));
  EXPECT_EQ(Total(), 2U);
  EXPECT_TRUE(agreement.features.empty());
  ASSERT_EQ(round.holdbacks_size(), 1);
  EXPECT_EQ(round.holdbacks(0).name(), "b");
  EXPECT_THAT(Events("feature_off"),
              testing::ContainsRegex("packed_numbers is off.*node b runs fedmc 1.0.0"));

  // It is upgraded, past this release.
  v1::Release newer = OwnRelease();
  newer.add_features(static_cast<v1::Feature>(99));
  ASSERT_OK(b.Join(newer));
  Ask();
  ASSERT_OK(a.AnswerNext(1));
  ASSERT_OK(b.AnswerNext(1));
  EXPECT_EQ(Total(), 2U);
  EXPECT_EQ(agreement.features, OwnFeatures());
  EXPECT_TRUE(agreement.holdbacks.empty());
}

TEST_F(CohortTest, AnInterruptionEndsTheWait) {
  Ask();
  cohort.Interrupt(absl::CancelledError("stopped"));
  EXPECT_TRUE(FailsWith(tally.get().status(), "stopped"));
}

TEST_F(CohortTest, DeliversToEachNodeInTheFormThatItReads) {
  ASSERT_OK(a.Join());
  auto missing = std::async(std::launch::async, [&] {
    const SharedModel model{0, 1, false, Matrix(1, 1), {1}, 1, {}, VarianceRule{{1}, {1}, {1}}};
    return cohort.Deliver(
        [=](const Features& features) { return EncodeFinish(model, 0, features); }, {"a", "b"}, 20);
  });
  v1::NodeMessage saved;
  saved.mutable_saved();
  EXPECT_TRUE(a.Hear().finish().model().has_variance_rule());
  EXPECT_EQ(a.Say(saved), OkStatus());
  EXPECT_EQ(b.Join({}), OkStatus());
  const v1::CenterMessage late = b.Hear();
  EXPECT_TRUE(late.has_finish() && !late.finish().model().has_variance_rule());
  EXPECT_EQ(b.Say(saved), OkStatus());
  EXPECT_TRUE(missing.get().empty());
  EXPECT_THAT(delivered, ElementsAre("a", "b"));
}

class MaskedCohortTest : public CohortTest {
 protected:
  MaskedCohortTest() : CohortTest(/*masked=*/true) {}

  void AgreeKeysAndAnswer() {
    ASSERT_OK(a.ShareKey());
    ASSERT_OK(b.ShareKey());
    EXPECT_EQ(a.Hear().key_shares().shares(0).name(), "b");
    EXPECT_EQ(b.Hear().key_shares().shares(0).name(), "a");
    ASSERT_OK(a.AnswerNext(1));
    ASSERT_OK(b.AnswerNext(2));
    EXPECT_EQ(Total(), 3U);
  }
};

TEST_F(MaskedCohortTest, KeysLastUntilANodeIsLost) {
  ASSERT_OK(a.Join());
  ASSERT_OK(b.Join());
  Ask();
  AgreeKeysAndAnswer();
  Ask();
  ASSERT_OK(a.AnswerNext(1));
  ASSERT_OK(b.AnswerNext(1));
  EXPECT_EQ(Total(), 2U);
  b.Leave();
  ASSERT_OK(b.Join());
  Ask();
  AgreeKeysAndAnswer();
}

class ImpatientCohortTest : public CohortTest {
 protected:
  ImpatientCohortTest() : CohortTest(/*masked=*/false, /*min_nodes=*/1) {}
};

TEST_F(ImpatientCohortTest, DropsAnAbsentNodeOnlyAsFarAsMinNodesAllows) {
  EXPECT_TRUE(FailsWith(cohort.AwaitAll(0), "gave up on nodes a, b"));
  ASSERT_OK(a.Join());
  ASSERT_OK(cohort.AwaitAll(0));
  EXPECT_THAT(cohort.roster().dropped, ElementsAre("b"));
  // Its release no longer holds the others back.
  ASSERT_OK(b.Join({}));
  Ask();
  ASSERT_OK(a.AnswerNext(5));
  EXPECT_EQ(Total(), 5U);
  EXPECT_EQ(agreement.features, OwnFeatures());
}

}  // namespace
}  // namespace fedmc
