#include "server/resume/journal.h"

#include "common/base/random.h"
#include "common/sums/short_numbers.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// Each total tells the round that it was summed in.
class CountingFederation final : public Federation {
 public:
  StatusOr<Sums> Sum(const Request& /*request*/, const RoundNote& /*note*/) override {
    Sums sums{rows, {}, {}};
    sums.entries = ++round_;
    return sums;
  }
  void Report(double /*loss*/, double /*gradient_norm*/) override { ++reports; }
  int round() const override { return round_; }

  Matrix rows;
  int reports = 0;

 private:
  int round_ = 0;
};

class JournalTest : public testing::Test {
 protected:
  // The rounds that answer a request for each of `shifts`, after a restart.
  std::vector<double> RestartAndAsk(const std::vector<double>& shifts) {
    Journal& fresh = journal.emplace(nodes, folder / "journal", bookmark);
    std::vector<double> rounds;
    for (const double shift : shifts) {
      Request request;
      request.model.shift = shift;
      rounds.push_back(fresh.Sum(request, {}).value().entries);
      EXPECT_EQ(fresh.round(), rounds.back());
      fresh.Report(0, 0);
    }
    bookmark = fresh.Write().value();
    return rounds;
  }

  ScratchFolder folder;
  CountingFederation nodes;
  Bookmark bookmark;
  std::optional<Journal> journal;
};

using testing::ElementsAre;

TEST_F(JournalTest, HandsBackWhatItHasAndThenAsksTheNodes) {
  EXPECT_THAT(RestartAndAsk({10, 20}), ElementsAre(1, 2));
  EXPECT_THAT(RestartAndAsk({10, 20, 30}), ElementsAre(1, 2, 3));
  EXPECT_THAT(RestartAndAsk({10, 20, 30}), ElementsAre(1, 2, 3));
  EXPECT_EQ(nodes.round(), 3);
  EXPECT_EQ(nodes.reports, 3);
}

TEST_F(JournalTest, KeepsATotalOfFewDigitsInAQuarterOfTheRoom) {
  nodes.rows = Random(1).NormalMatrix(Grain::kFewestCells, 3);
  RoundToShort(nodes.rows.cells());
  RestartAndAsk({0});
  EXPECT_LT(std::filesystem::file_size(folder / "journal/000001.bin"),
            2.1 * static_cast<double>(nodes.rows.size()));
  EXPECT_EQ(Journal(nodes, folder / "journal", bookmark).Sum({}, {}).value().rows, nodes.rows);
  EXPECT_EQ(nodes.round(), 1);
}

TEST_F(JournalTest, NeverAnswersAnotherRequest) {
  RestartAndAsk({10, 20, 30});
  EXPECT_THAT(RestartAndAsk({10, 21, 30}), ElementsAre(1, 4, 5));
  EXPECT_THAT(RestartAndAsk({10, 21, 30}), ElementsAre(1, 4, 5));
}

TEST_F(JournalTest, ALostPageCostsOnlyItsRounds) {
  RestartAndAsk({10});
  RestartAndAsk({10, 20});
  folder.Write("journal/000002.bin", "damaged");
  EXPECT_THAT(RestartAndAsk({10, 20}), ElementsAre(1, 3));
}

TEST_F(JournalTest, ASnapshotFreesThePagesBeforeIt) {
  RestartAndAsk({10, 20});
  PruneJournal(folder / "journal", bookmark);
  EXPECT_TRUE(Exists(folder / "journal/000002.bin"));
  journal.value().Keep({});
  bookmark = journal.value().Write().value();
  EXPECT_EQ(bookmark.round, 2);
  PruneJournal(folder / "journal", bookmark);
  EXPECT_FALSE(Exists(folder / "journal"));
}

}  // namespace
}  // namespace fedmc
