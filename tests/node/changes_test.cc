// Which of a series' changes wait, and the policy's limits on a run.
#include "node/upkeep/changes.h"

#include <map>

#include "bench/kernel/reference.h"
#include "common/model/level_rows.h"
#include "common/wire/codec.h"
#include "node/privacy/gatekeeper.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using ColumnsById = std::map<std::string, std::map<uint32_t, double>>;

Table TableOfColumns(const ColumnsById& columns, Ids rows = {"a", "b", "c"}) {
  Table table{std::move(rows), {}, {}, {}};
  for (const auto& [id, cells] : columns) {
    table.column_ids.push_back(id);
    for (const auto& [row, value] : cells) {
      table.data.rows.push_back(row);
      table.data.values.push_back(value);
    }
    table.data.starts.push_back(table.data.entries());
  }
  return table;
}

ColumnsById ColumnsOfTable(const Table& table) {
  ColumnsById columns;
  for (size_t k = 0; k < table.data.columns(); ++k) {
    auto& cells = columns[table.column_ids[k]];
    for (uint64_t e = table.data.starts[k]; e < table.data.starts[k + 1]; ++e)
      cells[table.data.rows[e]] = table.data.values[e];
  }
  return columns;
}

ColumnsById SharedAtTwo(const Table& earlier, const Table& today, bool ranked = false) {
  const Changes changes(earlier, today, ranked);
  return ColumnsOfTable(changes.Apply(WaitingAfter(changes.Count(), 2)).table);
}

TEST(ChangesTest, GainsAndLossesWaitUntilARowHasEnough) {
  const Table earlier = TableOfColumns({{"gone", {{0, 1}, {1, 2}}}, {"stays", {{0, 3}, {1, 4}}}});
  const Table today = TableOfColumns({{"new", {{1, 5}, {2, 6}}}, {"stays", {{0, 3}, {1, 4}}}});
  EXPECT_EQ(
      SharedAtTwo(earlier, today),
      (ColumnsById{{"gone", {{0, 1}}}, {"new", {{1, 5}, {2, 6}}}, {"stays", {{0, 3}, {1, 4}}}}));
}

TEST(ChangesTest, OtherValuesHideNoGain) {
  const Table earlier = TableOfColumns({{"x", {{0, 1}, {1, 1}}}, {"y", {{0, 1}}}});
  const Table today = TableOfColumns({{"x", {{0, 2}, {1, 2}}}, {"y", {{0, 2}}}, {"z", {{0, 9}}}});
  EXPECT_EQ(SharedAtTwo(earlier, today),
            (ColumnsById{{"x", {{0, 2}, {1, 1}}}, {"y", {{0, 2}}}, {"z", {}}}));
}

TEST(ChangesTest, NeitherAReturnNorAnotherVisitIsOneMoreChange) {
  const Table earlier = TableOfColumns({{"x", {{0, 1}}}});
  Table today = TableOfColumns({{"x", {{0, 1}}}, {"y", {{0, 1}}}, {"z", {{0, -1}}}});
  EXPECT_EQ(SharedAtTwo(earlier, today)["y"].size(), 1U);
  EXPECT_EQ(SharedAtTwo(earlier, today, /*ranked=*/true)["y"].size(), 0U);
  today.notes.persons = {"", "one", "one"};
  EXPECT_EQ(SharedAtTwo(earlier, today)["y"].size(), 0U);
}

TEST(ChangesTest, InListsAValueThatComesAboveZeroIsAGain) {
  const Table earlier = TableOfColumns({{"x", {{0, 1}}}, {"y", {{0, 1}}}, {"z", {{0, 0}}}});
  const Table today = TableOfColumns({{"x", {{0, 2}}}, {"y", {{0, 2}}}, {"z", {{0, 5}}}});
  EXPECT_EQ(SharedAtTwo(earlier, today, /*ranked=*/true),
            (ColumnsById{{"x", {{0, 2}}}, {"y", {{0, 2}}}, {"z", {{0, 0}}}}));
}

TEST(ChangesTest, ANewIdIsNoChange) {
  const Table earlier = TableOfColumns({{"x", {{0, 1}, {1, 2}}}});
  const Table today = TableOfColumns({{"renamed", {{0, 1}, {1, 2}, {2, 3}}}, {"z", {{0, 7}}}});
  EXPECT_EQ(SharedAtTwo(earlier, today),
            (ColumnsById{{"renamed", {{0, 1}, {1, 2}, {2, 3}}}, {"z", {}}}));
}

TEST(ChangesTest, LinesThatShiftAreFoundByTheirEntries) {
  const Table earlier = TableOfColumns({{"1", {{0, 1}}}, {"2", {{0, 2}}}, {"3", {{0, 3}}}});
  Table today = TableOfColumns({{"1", {{0, 2}}}, {"2", {{0, 3}}}});
  today.field_order.numbered = today.field_order.transposed = true;
  EXPECT_EQ(SharedAtTwo(earlier, today),
            (ColumnsById{{"1", {{0, 2}}}, {"2", {{0, 3}}}, {"[gone] 0", {{0, 1}}}}));
}

TEST(ChangesTest, OneLineLessAmongManyAlikeIsOneChangeWhateverTheIds) {
  const auto lines_without = [](uint32_t missing) {
    ColumnsById columns;
    for (uint32_t k = 0, number = 10'000; k < 1500; ++k) {
      const uint32_t answers = k * 2654435761U >> 20U;
      if (k != missing)
        columns[std::to_string(++number)] = {{0, answers % 2}, {1, answers % 3}, {2, answers % 5}};
    }
    return TableOfColumns(columns);
  };
  for (const bool numbered : {false, true}) {
    Table today = lines_without(7);
    today.field_order.numbered = today.field_order.transposed = numbered;
    const Changes changes(lines_without(UINT32_MAX), today, false);
    EXPECT_EQ(changes.Apply(WaitingAfter(changes.Count(), 2)).waiting, 3U);
  }
}

TEST(ChangesTest, AWithheldLevelLeavesTheRecordWithItsCategory) {
  const Ids rows{"ward", LevelRowId("ward", "east"), LevelRowId("ward", "west")};
  const Table today = TableOfColumns({{"x", {{1, 1}, {2, 0}}}, {"z", {{1, 0}, {2, 1}}}}, rows);
  EXPECT_EQ(
      ColumnsOfTable(Changes(NoEntriesIn(rows), today, false).WithoutGainsIn({false, false, true})),
      (ColumnsById{{"x", {{1, 1}, {2, 0}}}, {"z", {}}}));
}

TEST(ChangesTest, ACategoryWaitsWholeWithItsRareLevel) {
  const Ids rows{"ward", LevelRowId("ward", "east"), LevelRowId("ward", "west")};
  const std::map<uint32_t, double> east{{1, 1}, {2, 0}};
  const std::map<uint32_t, double> west{{1, 0}, {2, 1}};
  EXPECT_EQ(SharedAtTwo(TableOfColumns({{"w", west}}, rows),
                        TableOfColumns({{"w", west}, {"x", east}, {"y", east}, {"z", west}}, rows)),
            (ColumnsById{{"w", west}, {"x", east}, {"y", east}, {"z", {}}}));
}

TEST(ChangesTest, TheSameRuleChangesNothingTheSecondTime) {
  const Table earlier = RandomTable(30, 40, 2, 0.3, 0.1, 1);
  const Table today = RandomTable(30, 35, 2, 0.3, 0.1, 2);
  std::vector<Waiting> waiting;
  for (int j = 0; j < 30; ++j) waiting.push_back(static_cast<Waiting>(j % 3));
  const Table once = Changes(earlier, today, false).Apply(waiting).table;
  EXPECT_NE(ColumnsOfTable(once), ColumnsOfTable(today));
  EXPECT_EQ(ColumnsOfTable(Changes(once, today, false).Apply(waiting).table), ColumnsOfTable(once));
}

TEST(ChangesTest, WhatWaitsCrossesTheWireAndNothingElseIsTakenForIt) {
  const std::vector waiting{Waiting::kAll, Waiting::kNone, Waiting::kGainsAndLosses, Waiting::kAll,
                            Waiting::kGainsAndLosses};
  v1::Round round;
  round.set_waiting_bytes(2);
  const std::string bytes = PackWaiting(waiting) + "rest";
  std::string_view payload = bytes;
  EXPECT_EQ(*TakeWaiting(round, payload, 5), waiting);
  EXPECT_EQ(payload, "rest");
  for (auto [bad, rows] :
       {std::pair<std::string_view, size_t>{"\x01", 5}, {"\x03\x01", 5}, {bytes, 9}})
    EXPECT_FALSE(TakeWaiting(round, bad, rows).ok());
}

class PolicyLimitsTest : public testing::Test {
 protected:
  PolicyLimitsTest() {
    job_.set_run_id("run");
    job_.set_masked(true);
    job_.set_max_rank(64);
    job_.set_max_rounds(100);
    job_.set_nodes(3);
    job_.set_min_nodes(3);
  }

  bool Admits(Gatekeeper& keeper, size_t rank, double columns, bool ranked, bool holds_changes) {
    Request request;
    request.model.u = Matrix(4, rank);
    request.model.columns = columns;
    request.model.treatment.ranked = ranked;
    request.model.kind = request.model.KindOfParts();
    request.model.withholding.min_columns = 5;
    return !keeper.Admit(job_, 1, {"run", "terms", "request"}, request, holds_changes);
  }

  v1::Job job_;
};

TEST_F(PolicyLimitsTest, TheRankFollowsTheColumns) {
  Gatekeeper keeper({.rank_limit = {.of_values = 10, .of_lists = 100}}, {});
  ASSERT_FALSE(keeper.CheckJob(job_, "terms", OwnFeatures(), 256));
  EXPECT_TRUE(Admits(keeper, 8, 20, false, false));
  EXPECT_FALSE(Admits(keeper, 9, 20, false, false));
  EXPECT_TRUE(Admits(keeper, 60, 1000, false, false));
  EXPECT_TRUE(Admits(keeper, 10, 1000, true, false));
  EXPECT_FALSE(Admits(keeper, 11, 1000, true, false));
}

TEST_F(PolicyLimitsTest, ACenterMustMakeChangesWait) {
  Gatekeeper keeper({.min_row_columns = 5, .hold_changes = true}, {});
  EXPECT_TRUE(keeper.CheckJob(job_, "terms", {v1::WITHHELD_ROWS}));
  ASSERT_FALSE(keeper.CheckJob(job_, "terms", OwnFeatures()));
  EXPECT_FALSE(Admits(keeper, 2, 100, false, /*holds_changes=*/false));
  EXPECT_TRUE(Admits(keeper, 2, 100, false, /*holds_changes=*/true));
}

}  // namespace
}  // namespace fedmc
