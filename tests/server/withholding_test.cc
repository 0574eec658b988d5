// Withheld rows, through the methods, the wire and a node's sums together.
#include "bench/kernel/reference.h"
#include "common/wire/codec.h"
#include "methods/fit.h"
#include "node/alone/in_process_federation.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kAllRows = 60;
constexpr uint32_t kFirstRare = 40;
constexpr int kFewest = 5;

// Each row from kFirstRare on has four entries.
Table WithRareRows(double noise) {
  Table table = RandomTable(kAllRows, 80, 2, 1, noise, 1);
  table.data = table.data.Filtered([&](size_t k, uint64_t e) {
    const uint32_t j = table.data.rows[e];
    return j < kFirstRare ? (j * 7 + k) % 5 > 0 : (j + k) % 20 == 0;
  });
  return table;
}

// Hears each request as a node would, and keeps the totals.
class WiredFederation final : public Federation {
 public:
  explicit WiredFederation(Table& table) : nodes_(table, 1, 1000) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    const v1::CenterMessage message = EncodeRound({}, request, {OwnFeatures()})->front();
    ASSIGN_OR_RETURN(const Request heard,
                     DecodeRequest(message.round(), message.payload(), kAllRows));
    ASSIGN_OR_RETURN(Sums sums, nodes_.Sum(heard, note));
    asks.push_back(request.number());
    for (const auto block : kBlocks)
      totals.insert(totals.end(), (sums.*block).cells().begin(), (sums.*block).cells().end());
    for (const auto scalar : kScalars) totals.push_back(sums.*scalar);
    return sums;
  }
  void Report(double /*loss*/, double /*gradient_norm*/) override {}
  int round() const override { return nodes_.round(); }

  std::vector<int> asks;
  std::vector<double> totals;

 private:
  InProcessFederation nodes_;
};

std::vector<double> TotalsOf(Table table, const JobOptions& job) {
  WiredFederation federation(table);
  Snapshot state = FirstSnapshot(kAllRows);
  EXPECT_EQ(Fit(job, federation, state).status(), OkStatus());
  EXPECT_EQ(federation.asks.front(),
            job.min_row_columns > 1 ? CountAsk::kNumber : CensusAsk::kNumber);
  return federation.totals;
}

TEST(WithholdingTest, NoTotalOfAnyMethodDependsOnWhatAWithheldRowHolds) {
  const Table table = WithRareRows(0.1);
  // Other values, some of them gross, in other columns.
  Table other = table;
  for (uint64_t e = 0; e < other.data.entries(); ++e) {
    if (other.data.rows[e] < kFirstRare) continue;
    other.data.rows[e] = kFirstRare + (other.data.rows[e] + 1) % (kAllRows - kFirstRare);
    other.data.values[e] = e % 2 == 0 ? 1e6 : 3;
  }
  const auto paper = [](const char* method) {
    return JobOptions{.method = method, .rank = 2, .lambda = {}, .iterations = 3};
  };
  for (JobOptions job : {JobOptions{},
                         {.rank = 2, .lambda = 1},
                         {.rank = {}, .lambda = {}, .scale = "rows"},
                         {.rank = {}, .lambda = {}, .scale = "columns"},
                         paper("altgdmin"),
                         paper("altmin"),
                         paper("factgd")}) {
    EXPECT_NE(TotalsOf(table, job), TotalsOf(other, job));
    job.min_row_columns = kFewest;
    EXPECT_EQ(TotalsOf(table, job), TotalsOf(other, job)) << job.method << " " << job.scale;
  }
}

TEST(WithholdingTest, TheWireCarriesNothingOfAWithheldRow) {
  SharedModel model{0,      1,   true, Matrix(4, 2, {1, 2, 3, 4, 5, 6, 7, 8}),
                    {1, 1}, 0.5, {},   VarianceRule{{9, 1, 2, 7}, {1}, {1}}};
  model.withholding = {kFewest, {1, 2}};
  const v1::CenterMessage message = EncodeFinish(model, 0, OwnFeatures())->front();
  EXPECT_EQ(message.payload().size(), 1 + 2 * 3 * sizeof(double));
  const SharedModel heard = DecodeFinish(message.finish(), message.payload(), 4).value();
  EXPECT_EQ(heard.withholding, model.withholding);
  EXPECT_THAT(heard.u.cells(), testing::ElementsAre(1, 2, 0, 0, 0, 0, 7, 8));
  EXPECT_THAT(heard.variance_rule.value().counts, testing::ElementsAre(9, 0, 0, 7));
}

TEST(WithholdingTest, ANodeRecoversAWithheldRowThatItHasEnoughEntriesIn) {
  for (JobOptions job : {JobOptions{}, {.method = "altgdmin", .rank = 2, .lambda = {}}}) {
    Table table = WithRareRows(0);
    job.min_row_columns = kFewest;
    InProcessFederation federation(table, 1, job.max_rounds);
    Snapshot state = FirstSnapshot(kAllRows);
    Model model;
    model.shared = Fit(job, federation, state).value().model;
    EXPECT_EQ(state.census.withheld_rows, kAllRows - kFirstRare);
    EXPECT_EQ(state.census.withheld_entries, 4 * (kAllRows - kFirstRare));
    federation.work().entries.Release();
    FamilyOf(model).Fit(federation.work(), model);
    const SparseColumns truth = RandomTable(kAllRows, 80, 2, 1, 0, 1).data;
    for (uint32_t k = 0; k < truth.columns(); ++k) {
      for (uint64_t e = truth.starts[k]; e < truth.starts[k + 1]; ++e)
        ASSERT_NEAR(model.Predict(truth.rows[e], k), truth.values[e], 1e-3) << job.method;
    }
  }
}

}  // namespace
}  // namespace fedmc
