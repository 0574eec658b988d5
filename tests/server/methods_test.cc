#include <algorithm>
#include <cmath>

#include "bench/kernel/reference.h"
#include "common/algebra/linear_algebra.h"
#include "common/base/limits.h"
#include "methods/fit.h"
#include "methods/paper/paper_steps.h"
#include "node/alone/in_process_federation.h"
#include "server/resume/checkpoint.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kRows = 40;

Snapshot FirstSnapshotFor(const JobOptions& job) {
  Snapshot state = FirstSnapshot(kRows);
  for (size_t j = 0; j < kRows && job.time == "on"; ++j)
    state.census.times.push_back(static_cast<double>(10 * j - j % 9) / 9);
  return state;
}

StatusOr<FitResult> FitAfresh(const JobOptions& job, Federation& federation) {
  Snapshot state = FirstSnapshotFor(job);
  return Fit(job, federation, state);
}

struct NamedJob {
  std::string name;
  JobOptions job;
  double noise = 0.1;
  size_t true_rank = 2;
  // If set, changes each value, given its row and its column.
  double (*edit)(double value, size_t row, size_t column) = nullptr;
};

double InRowUnits(double value, size_t row, size_t /*column*/) {
  return (value + 9) * std::pow(3, row % 7);
}
double InColumnUnits(double value, size_t /*row*/, size_t column) {
  return (value + 9) * std::pow(3, column % 7);
}
double WithOutliers(double value, size_t row, size_t column) {
  return (row * 7 + column) % 53 == 0 ? value + static_cast<double>(row) : value;
}
double WithADrift(double value, size_t row, size_t column) {
  return value / 5 + 2 * std::sin(static_cast<double>(row * (20 + column)) / 200 +
                                  static_cast<double>(column * column));
}

double AllOnes(double /*value*/, size_t /*row*/, size_t /*column*/) { return 1; }

Table TableFor(const NamedJob& named, size_t columns = 60) {
  Table table = RandomTable(kRows, columns, named.true_rank, 0.7, named.noise, 1);
  SparseColumns& data = table.data;
  for (size_t k = 0; k < data.columns() && named.edit != nullptr; ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e)
      data.values[e] = named.edit(data.values[e], data.rows[e], k);
  }
  return table;
}

std::vector<NamedJob> Jobs() {
  const auto paper = [](const char* method) {
    return JobOptions{.method = method, .rank = 2, .lambda = {}, .iterations = 3};
  };
  JobOptions split = paper("altgdmin");
  split.sample_split = true;
  return {{"SelfTuning", {}},
          {"SelfTuningExact", {}, 0},
          {"AutoRank", {.rank = {}, .lambda = 2}},
          {"AutoLambda", {.rank = 3, .lambda = {}}},
          {"Ridge", {.rank = 2, .lambda = 1}},
          {"Rescue", {.rank = 2, .lambda = 0}, 0, 3},
          {"LongDescent", {.rank = 5, .lambda = 1e-3, .max_rounds = 150, .tolerance = 0}},
          {"NoBiases", {.rank = {}, .lambda = {}, .no_biases = true}},
          {"RowUnits", {}, 0.1, 2, InRowUnits},
          {"ColumnUnits", {}, 0.1, 2, InColumnUnits},
          {"Mixture", {.rank = 2, .lambda = 1, .mixture = "on"}},
          {"CapTrial", {}, 0.1, 2, WithOutliers},
          {"RobustRidge", {.rank = 2, .lambda = 1, .robust = "on"}, 0.1, 2, WithOutliers},
          {"Withholding", {.rank = {}, .lambda = {}, .min_row_columns = 40}},
          {"Time", {.rank = {}, .lambda = {}, .time = "on"}, 0.1, 2, WithADrift},
          {"TimeWithholding",
           {.rank = 3, .lambda = 1, .min_row_columns = 40, .time = "on"},
           0.1,
           2,
           WithADrift},
          {"Ranking", {.rank = {}, .lambda = {}, .task = "ranking"}, 0.1, 2, AllOnes},
          {"RankingRidge", {.rank = 4, .lambda = 0.02, .task = "ranking"}, 0.1, 2, AllOnes},
          {"RankingFromOnes", {.rank = {}, .lambda = {}, .min_row_columns = 40}, 0.1, 2, AllOnes},
          {"AltGdMin", paper("altgdmin")},
          {"SampleSplit", split},
          {"AltMin", paper("altmin")},
          {"FactGd", paper("factgd")}};
}

class EveryMethodTest : public testing::TestWithParam<NamedJob> {
 protected:
  Table table = TableFor(GetParam());
  JobOptions job = GetParam().job;
};

INSTANTIATE_TEST_SUITE_P(Methods, EveryMethodTest, testing::ValuesIn(Jobs()),
                         [](const auto& named) { return named.param.name; });

TEST_P(EveryMethodTest, ResumingAtEveryRoundChangesNothing) {
  InProcessFederation smooth(table, 1, job.max_rounds);
  const FitResult undisturbed = FitAfresh(job, smooth).value();

  // Every second request that reaches the nodes saves a checkpoint and kills the method.
  const ScratchFolder folder;
  InProcessFederation bumpy(table, 1, job.max_rounds);
  RunState stored;
  stored.bookmark.snapshot = FirstSnapshotFor(job);
  StatusOr<FitResult> result = absl::CancelledError();
  size_t most_pages = 0;
  for (bool kill = false; absl::IsCancelled(result.status());) {
    Journal journal(bumpy, folder / "journal", stored.bookmark);
    bumpy.before_sum = [&](const Request& /*request*/, const RoundNote& /*note*/) -> Status {
      kill = !kill;
      if (!kill) return OkStatus();
      ASSIGN_OR_RETURN(stored.bookmark, journal.Write());
      RETURN_IF_ERROR(SaveCheckpoint(folder / "", stored));
      return absl::CancelledError();
    };
    Snapshot state = stored.bookmark.snapshot;
    ASSERT_TRUE(state.Fits(kRows));
    result = Fit(job, journal, state);
    stored = LoadCheckpoint(folder / "").value();
    most_pages = std::max(most_pages, stored.bookmark.pages.size());
  }
  ASSERT_OK(result.status());
  EXPECT_EQ(bumpy.round(), smooth.round());
  EXPECT_EQ(result->model.u, undisturbed.model.u);
  EXPECT_EQ(result->model.Variances(), undisturbed.model.Variances());
  EXPECT_EQ(result->stop_reason, undisturbed.stop_reason);
  EXPECT_LE(most_pages, kRoundsBetweenSnapshots + 3U);
}

TEST_P(EveryMethodTest, AnyBudgetOfRoundsGivesAValidModel) {
  InProcessFederation unlimited(table, 1, job.max_rounds);
  ASSERT_OK(FitAfresh(job, unlimited).status());
  for (job.max_rounds = 1; job.max_rounds <= 45; ++job.max_rounds) {
    InProcessFederation federation(table, 1, job.max_rounds);
    const StatusOr<FitResult> result = FitAfresh(job, federation);
    ASSERT_OK(result.status());
    EXPECT_EQ(result->model.u.rows(), kRows);
    EXPECT_EQ(result->model.rank(), job.rank.value_or(result->model.rank()));
    if (job.max_rounds < unlimited.round() / 2 && !job.is_paper_method()) {
      EXPECT_EQ(result->stop_reason, StopReason::kMaxRounds) << job.max_rounds;
    }
  }
}

// Two nodes, of which the second is dropped after some rounds.
class ShrinkingFederation final : public Federation {
 public:
  ShrinkingFederation(Table& staying, Table& leaving, int last_full_round)
      : staying_(staying, 1, 1000), leaving_(leaving, 1, last_full_round) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    ASSIGN_OR_RETURN(Sums total, staying_.Sum(request, note));
    if (const StatusOr<Sums> more = leaving_.Sum(request, note); more.ok()) {
      for (const auto block : kBlocks) AddScaled(1, *more.*block, total.*block);
      AddScalars(*more, total);
    }
    return total;
  }
  void Report(double /*loss*/, double /*gradient_norm*/) override {}
  int round() const override { return staying_.round(); }

 private:
  InProcessFederation staying_;
  InProcessFederation leaving_;
};

TEST_P(EveryMethodTest, CountsFollowTheCohortWheneverANodeIsDropped) {
  Table leaving = GetParam().edit == AllOnes
                      ? TableFor(GetParam(), 30)
                      : RandomTable(kRows, 30, GetParam().true_rank, 0.7, GetParam().noise, 1);
  for (const int last_full_round :
       job.time == "on" ? std::vector{2, 3, 45, 70, 100} : std::vector{1, 3, 8, 12}) {
    ShrinkingFederation federation(table, leaving, last_full_round);
    Snapshot state = FirstSnapshotFor(job);
    ASSERT_OK(Fit(job, federation, state).status());
    if (federation.round() <= last_full_round) continue;
    if (job.time == "on") {
      EXPECT_TRUE(state.estimate.time) << last_full_round;
    }
    std::vector<double> counts(kRows);
    for (const uint32_t row : table.data.rows) ++counts[row];
    for (double& count : counts) count = count < job.min_row_columns ? 0 : count;
    EXPECT_EQ(state.census.counts, counts) << last_full_round;
    EXPECT_EQ(state.census.columns, 60);
  }
}

TEST(SelfTuningTest, ProbesTakeTheGivenPowerIterations) {
  Table table = RandomTable(kRows, 60, 2, 0.7, 0.1, 1);
  InProcessFederation federation(table, 1, 1000);
  std::vector<int> runs{0};
  federation.before_sum = [&](const Request& request, const RoundNote& /*note*/) {
    if (request.Is<PowerAsk>()) ++runs.back();
    if (!request.Is<PowerAsk>() && runs.back() > 0) runs.push_back(0);
    return OkStatus();
  };
  ASSERT_OK(FitAfresh({.rank = {}, .lambda = {}, .power_iterations = 5}, federation).status());
  runs.pop_back();
  EXPECT_THAT(runs, testing::AllOf(testing::SizeIs(testing::Gt(1U)), testing::Each(5)));
}

TEST(SelfTuningTest, FindsTheNoiseHoweverFaint) {
  for (const double noise : {0.3, 1e-2, 1e-5}) {
    Table table = RandomTable(kRows, 200, 2, 0.7, noise, 1);
    InProcessFederation federation(table, 1, 1000);
    const SharedModel model = FitAfresh({}, federation).value().model;
    EXPECT_NEAR(model.scale * std::sqrt(model.noise), noise, 0.1 * noise);
  }
}

// The rows are dealt a season, but have no order.
TEST(TimeTest, IfItLosesToItsStartTheSearchRunsInFull) {
  Table table = RandomTable(kRows, 200, 6, 0.9, 0.01, 1);
  InProcessFederation federation(table, 1, 1000);
  const JobOptions job{.rank = {}, .lambda = {}, .time = "on", .period = 7};
  Snapshot state = FirstSnapshotFor(job);
  const SharedModel model = Fit(job, federation, state).value().model;
  ASSERT_TRUE(state.time_has_lost);
  EXPECT_TRUE(model.timing.empty());
  EXPECT_NEAR(model.scale * std::sqrt(model.noise), 0.01, 0.002);
}

TEST(CensusTest, NoRankTakesUOverItsLimit) {
  Census census = BlankCensus(5'000'000);
  census.columns = 1000;
  EXPECT_EQ(census.FeasibleRank(kMaxRank), 214U);
  EXPECT_EQ(census.FeasibleRank(64), 64U);
}

TEST(JobOptionsTest, OnlyThePapersMethodsAreCalledSo) {
  for (const char* method : {"altgdmin", "factgd", "altmin"})
    EXPECT_TRUE((JobOptions{.method = method, .rank = {}, .lambda = {}}.is_paper_method()));
  for (const char* method : {"accelerated", "another"})
    EXPECT_FALSE((JobOptions{.method = method, .rank = {}, .lambda = {}}.is_paper_method()));
}

TEST(AltGdMinTest, ADropDuringTheStartLeavesTheStepThatTheOthersWouldHaveAlone) {
  Table staying = RandomTable(kRows, 60, 2, 0.7, 0, 1);
  Table leaving = RandomTable(kRows, 120, 2, 0.7, 0, 1);
  const auto step_of = [](Federation&& federation) {
    const JobOptions job{.method = "altgdmin", .rank = 2, .lambda = {}, .iterations = 3};
    Snapshot state = FirstSnapshot(kRows);
    EXPECT_EQ(Fit(job, federation, state).status(), OkStatus());
    return paper::GradientStep(job, state, {}) / (state.census.scale * state.census.scale);
  };
  const double alone = step_of(InProcessFederation(staying, 1, 100));
  EXPECT_NEAR(step_of(ShrinkingFederation(staying, leaving, 4)), alone, 0.02 * alone);
  EXPECT_NEAR(step_of(ShrinkingFederation(staying, leaving, 17)), alone, 0.3 * alone);
}

TEST(AltGdMinTest, SampleSplittingUsesEachOfTheSubsetsOnce) {
  Table table = RandomTable(kRows, 60, 2, 0.9, 0, 1);
  InProcessFederation federation(table, 1, 100);
  std::vector<uint32_t> used;
  federation.before_sum = [&](const Request& request, const RoundNote& note) {
    if (note.phase == "fit")
      used.insert(used.end(), {request.split.solve.begin, request.split.score.begin});
    EXPECT_TRUE(note.phase == "setup" || request.split.parts == 7);
    return OkStatus();
  };
  ASSERT_OK(
      FitAfresh(
          {.method = "altgdmin", .rank = 2, .lambda = {}, .iterations = 3, .sample_split = true},
          federation)
          .status());
  EXPECT_THAT(used, testing::ElementsAre(1, 4, 2, 5, 3, 6));
}

TEST(AltGdMinTest, MuEvensOutTheRowsOfTheStart) {
  Table table = RandomTable(kRows, 60, 2, 0.9, 0, 1);
  const auto longest_row = [&](double mu) {
    InProcessFederation federation(table, 1, 6);
    const FitResult result =
        FitAfresh({.method = "altgdmin", .rank = 2, .lambda = {}, .power_iterations = 5, .mu = mu},
                  federation)
            .value();
    EXPECT_EQ(result.stop_reason, StopReason::kMaxRounds);
    return LongestRow(result.model.u);
  };
  EXPECT_LT(longest_row(0.5), 0.8 * longest_row(0));
}

}  // namespace
}  // namespace fedmc
