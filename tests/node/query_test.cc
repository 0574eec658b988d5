// Queries on the stored model of every kind of job.
#include <gtest/gtest.h>

#include <future>

#include "common/base/log.h"
#include "node/families/values/posterior.h"
#include "node/lists/recommender.h"
#include "node/query/query_files.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

const Path kJobsFolder = Path(FEDMC_TESTS_DIR) / "fixtures";

std::vector<std::string> JobsWithModels() {
  std::vector<std::string> jobs;
  for (const char* set : {"golden", "stage-1"}) {
    for (const auto& job : std::filesystem::directory_iterator(kJobsFolder / set)) {
      if (Exists(job.path() / "model")) jobs.push_back(set / job.path().filename());
    }
  }
  std::ranges::sort(jobs);
  return jobs;
}

// A value, its basis, and the ends of its interval.
using Reply = std::array<double, 4>;

class QueryTest : public testing::TestWithParam<std::string> {
 protected:
  Predictor OpenFresh() const {
    const Path model = folder / "model";
    return Predictor::Open(Exists(model / "run.json") ? model : model / "nodes" / "node1",
                           /*with_entries=*/true)
        .value();
  }

  // Null for a model that has none.
  static std::unique_ptr<const Intervals> IntervalsOf(const Predictor& of) {
    const GatheredWarnings unheard;
    StatusOr<std::unique_ptr<const Intervals>> intervals = Intervals::Calibrate(of, 0.9);
    EXPECT_EQ(intervals.ok(), !of.family().traits().is_judged_by_lists);
    return intervals.ok() ? *std::move(intervals) : nullptr;
  }

  // Known and unknown ones; and for a timed model, times between its rows and beyond them.
  std::vector<std::string> Lines() const {
    std::vector<std::string> lines;
    for (const char* name : {"between", "far", "before", "next", "later", "queries"}) {
      const std::vector<std::string> own =
          SplitList(ReadFile(folder / (std::string(name) + ".csv")).value_or(""), '\n');
      for (size_t i = 1; i < std::min<size_t>(own.size(), 12); ++i) {
        if (!own[i].empty()) lines.push_back(own[i]);
      }
    }
    lines.push_back(predictor.trained().row_ids[0] + ",nobody");
    lines.push_back("2099-01-01T00:00," + predictor.view().IdOf(0));
    return lines;
  }

  static std::vector<Reply> RepliesTo(const std::vector<std::string>& lines, const Predictor& of,
                                      const Intervals* intervals) {
    const GatheredWarnings unheard;
    const ScratchFolder scratch;
    const Queries queries =
        ReadQueriesFor(of, scratch.Write("asked.csv", "row,column\n" + Join(lines, "\n")), {})
            .value();
    std::vector<Reply> replies;
    AnswerQueries(of, queries, {}, intervals, [&](const Entry& /*cell*/, const Answer& answer) {
      replies.push_back({answer.value, static_cast<double>(answer.basis), answer.interval.low,
                         answer.interval.high});
      return true;
    });
    return replies;
  }

  // Of the last column: its scores in every row, and its list.
  static std::vector<double> LastColumnOf(const Predictor& of) {
    const uint32_t column = of.view().columns() - 1;
    std::vector<double> numbers;
    for (uint32_t j = 0; j < of.trained().row_ids.size(); ++j)
      numbers.push_back(of.scorer()->Predict(j, column));
    Recommender(of.scorer())
        .ForEachList({&column, 1}, 5, 1, [&](size_t /*place*/, const RowList& list) {
          for (const ScoredRow& item : list.rows) numbers.push_back(item.row);
          return true;
        });
    return numbers;
  }

  // With one entry more, in the first row.
  static Predictor With(const std::string& column, const Predictor& of) {
    const GatheredWarnings unheard;
    const double value = of.view().EntriesOf(0).data.values[0];
    return FoldInTable({{of.trained().row_ids[0]}, {column}, {{0, 1}, {0}, {value + 1}, {}}, {}},
                       "new", of)
        .value();
  }

  const Path folder = kJobsFolder / GetParam();
  const Predictor predictor = OpenFresh();
};

TEST_P(QueryTest, ABatchGivesWhatItsQueriesGiveSingly) {
  const std::vector<std::string> lines = Lines();
  const std::vector<Reply> batch = RepliesTo(lines, predictor, IntervalsOf(predictor).get());
  ASSERT_EQ(batch.size(), lines.size());
  for (size_t i = 0; i < lines.size(); ++i) {
    const Predictor fresh = OpenFresh();
    EXPECT_EQ(RepliesTo({lines[i]}, fresh, IntervalsOf(fresh).get()).at(0), batch[i]) << lines[i];
  }
}

TEST_P(QueryTest, EightThreadsGetWhatOneDoes) {
  const std::vector<std::string> lines = Lines();
  const auto everything = [&](const Predictor& of, const Intervals* intervals,
                              const Predictor& grown) {
    return std::tuple(RepliesTo(lines, of, intervals), LastColumnOf(of),
                      LastColumnOf(With("newcomer", of)),
                      LastColumnOf(With(of.ColumnIds().back(), of)),
                      RepliesTo(lines, grown, IntervalsOf(grown).get()));
  };
  const Predictor alone = OpenFresh();
  const auto expected = everything(alone, IntervalsOf(alone).get(), With("earlier", alone));
  // Nothing has been asked of these, so the threads also race to fill what they cache.
  const auto intervals = IntervalsOf(predictor);
  const Predictor grown = With("earlier", OpenFresh());
  std::vector<std::future<bool>> threads;
  for (int thread = 0; thread < 8; ++thread)
    threads.push_back(std::async(std::launch::async, [&] {
      return everything(predictor, intervals.get(), grown) == expected;
    }));
  for (std::future<bool>& same : threads) EXPECT_TRUE(same.get());
}

TEST_P(QueryTest, FoldingInSharesTheTrainedModelAndLeavesItAsItWas) {
  const std::vector<double> before = LastColumnOf(predictor);
  const std::string last = predictor.ColumnIds().back();
  const Predictor renewed = With(last, predictor);
  const Predictor grown = With("newcomer", renewed);
  EXPECT_NE(LastColumnOf(renewed), before);
  EXPECT_EQ(LastColumnOf(predictor), before);
  EXPECT_EQ(predictor.FindColumns({"newcomer"}).value()[0], kUnknownId);
  EXPECT_EQ(&grown.trained(), &predictor.trained());

  const Model& whole = grown.view().WholeModel();
  ASSERT_EQ(whole.column_ids.size(), predictor.view().columns() + 1);
  for (uint32_t k = 0; k < whole.column_ids.size(); ++k) {
    if (predictor.stages()[0] == nullptr) {
      EXPECT_EQ(whole.Predict(1, k), grown.scorer()->Predict(1, k));
    }
    EXPECT_EQ(grown.view().WholeEntries().Column(k).size(),
              grown.view().EntriesOf(k).rows().size());
  }
}

TEST_P(QueryTest, TheDoubtAfterAFoldInIsThatOfTheMergedModel) {
  const Model& model = predictor.trained();
  if (predictor.family().traits().is_judged_by_lists || !model.processes.empty() ||
      predictor.stages()[0] != nullptr)
    GTEST_SKIP() << "its doubt is not that of factors alone";
  const Predictor grown = With("newcomer", With(predictor.ColumnIds().back(), predictor));
  const SparseColumns before = TransformedFor(model, predictor.view().WholeEntries());
  const SparseColumns after = TransformedFor(model, grown.view().WholeEntries());
  const auto stepwise = Posterior(model, before, {0, 1}).With(grown.view());
  const Posterior merged(grown.view().WholeModel(), after, {0, 1});
  for (const size_t k : {size_t{0}, after.columns() - 2, after.columns() - 1}) {
    for (uint32_t j = 0; j < model.row_ids.size(); ++j) {
      const double expected = merged.Deviation(j, k);
      ASSERT_NEAR(stepwise->Deviation(j, k), expected, 1e-6 * expected + 1e-9) << j << " " << k;
    }
  }
}

TEST_P(QueryTest, AnIntervalHoldsItsPredictionAndWidensWithItsLevel) {
  const GatheredWarnings unheard;
  const auto narrow = Intervals::Calibrate(predictor, 0.5);
  if (!narrow.ok()) {
    EXPECT_TRUE(FailsWith(narrow.status(), "a ranking model has only scores"));
    return;
  }
  const auto wide = IntervalsOf(predictor);
  for (uint32_t j = 0; j < predictor.trained().row_ids.size(); ++j) {
    const Interval inner = (*narrow)->At(j, 0);
    const Interval outer = wide->At(j, 0);
    const std::array ends{outer.low, inner.low, predictor.scorer()->Predict(j, 0), inner.high,
                          outer.high};
    EXPECT_TRUE(std::ranges::is_sorted(ends) && outer.low < inner.low) << j;
  }
  const ValueRange range{0, 1};
  const Interval clipped = wide->At(0, 0, range);
  EXPECT_EQ(clipped.low, range.Clip(wide->At(0, 0).low));
  EXPECT_EQ(clipped.high, range.Clip(wide->At(0, 0).high));
}

INSTANTIATE_TEST_SUITE_P(Jobs, QueryTest, testing::ValuesIn(JobsWithModels()), [](const auto& job) {
  std::string name = Path(job.param).filename();
  std::ranges::replace(name, '-', '_');
  return name;
});

}  // namespace

}  // namespace fedmc
