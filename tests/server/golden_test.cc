// Messages that release 1.1.0's center sent, in tests/fixtures/golden/. Its nodes must go on
// reading this release's, and its journals must go on answering this release's requests.
#include <nlohmann/json.hpp>

#include "common/exchange/digest.h"
#include "common/wire/codec.h"
#include "server/resume/journal.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

struct GoldenMessage {
  std::string name;
  std::string bytes;
  v1::CenterMessage parsed;
  size_t rows = 0;
  Features features;
  uint64_t digest = 0;  // of a Round
};

std::vector<GoldenMessage> GoldenMessages(v1::CenterMessage::KindCase kind) {
  std::vector<GoldenMessage> found;
  for (const auto& job : std::filesystem::directory_iterator(FEDMC_TESTS_DIR "/fixtures/golden")) {
    if (!Exists(job.path() / "messages.json")) continue;
    const auto index = nlohmann::json::parse(ReadFile(job.path() / "messages.json").value());
    const std::string all = ReadFile(job.path() / "messages.bin").value();
    size_t at = 0;
    for (const auto& facts : index.at("messages")) {
      GoldenMessage message;
      message.name = job.path().filename().string() + ": " + facts.at("name").get<std::string>();
      message.bytes = all.substr(at, facts.at("bytes").get<size_t>());
      at += message.bytes.size();
      EXPECT_TRUE(message.parsed.ParseFromString(message.bytes)) << message.name;
      message.rows = index.at("rows").get<size_t>();
      message.features = index.at("features").get<Features>();
      message.digest = facts.value("digest", uint64_t{0});
      if (message.parsed.kind_case() == kind) found.push_back(std::move(message));
    }
  }
  EXPECT_FALSE(found.empty());
  return found;
}

StatusOr<Request> GoldenRequest(const v1::CenterMessage& message, size_t rows) {
  return DecodeRequest(message.round(), message.payload(), rows);
}

TEST(GoldenTest, ARequestKeepsItsDigest) {
  for (const GoldenMessage& golden : GoldenMessages(v1::CenterMessage::kRound)) {
    SCOPED_TRACE(golden.name);
    const auto request = GoldenRequest(golden.parsed, golden.rows);
    ASSERT_OK(request.status());
    EXPECT_EQ(DigestOf(*request), golden.digest);
  }
}

TEST(GoldenTest, ARequestKeepsItsBytes) {
  for (const GoldenMessage& golden : GoldenMessages(v1::CenterMessage::kRound)) {
    SCOPED_TRACE(golden.name);
    const v1::Round& round = golden.parsed.round();
    const auto label = DecodeLabel(round);
    const auto request = GoldenRequest(golden.parsed, golden.rows);
    ASSERT_OK(label.status());
    ASSERT_OK(request.status());
    const v1::CenterMessage again = EncodeRound(*label, *request, {golden.features})->front();
    if (round.model().has_u_packing() || round.has_probe_packing()) {
      // A request's precision does not travel, so these come back unpacked.
      EXPECT_EQ(DigestOf(GoldenRequest(again, golden.rows).value()), golden.digest);
    } else {
      EXPECT_EQ(again.round().DebugString(), round.DebugString());
      EXPECT_TRUE(again.SerializeAsString() == golden.bytes);
    }
  }
}

TEST(GoldenTest, AFinalModelKeepsItsBytes) {
  for (const GoldenMessage& golden : GoldenMessages(v1::CenterMessage::kFinish)) {
    SCOPED_TRACE(golden.name);
    const v1::Finish& finish = golden.parsed.finish();
    const auto model = DecodeFinish(finish, golden.parsed.payload(), golden.rows);
    ASSERT_OK(model.status());
    const v1::CenterMessage again =
        EncodeFinish(*model, static_cast<int>(finish.chosen_round()), golden.features)->front();
    EXPECT_EQ(again.finish().DebugString(), finish.DebugString());
    EXPECT_TRUE(again.SerializeAsString() == golden.bytes);
  }
}

}  // namespace
}  // namespace fedmc
