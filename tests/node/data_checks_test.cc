#include "node/validation/data_checks.h"

#include <cmath>

#include "bench/kernel/reference.h"
#include "common/base/random.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::HasSubstr;
using testing::Optional;

class DataChecksTest : public testing::Test {
 protected:
  static constexpr size_t kVariables = 20;

  // Records from `first` up to `end`, of variables that each have their own level, and their own
  // unit too if `in_units`. A tenth of the cells are gaps.
  static Table Records(size_t first, size_t end, bool in_units = true) {
    Table table{NumberedIds(kVariables), {}, {}, {}};
    for (size_t k = first; k < end; ++k) {
      const Matrix noise = Random(k).NormalMatrix(kVariables, 2);
      table.column_ids.push_back("p" + std::to_string(k));
      for (uint32_t j = 0; j < kVariables; ++j) {
        if (noise(j, 1) > 1.28) continue;
        table.data.rows.push_back(j);
        table.data.values.push_back((10 + j % 3 + noise(j, 0)) * (in_units ? 1U << (j % 10) : 1));
      }
      table.data.starts.push_back(table.data.entries());
    }
    return table;
  }

  static Table Changed(Table table, const std::function<double(uint32_t, size_t, double)>& change) {
    SparseColumns& data = table.data;
    for (size_t k = 0; k < data.columns(); ++k) {
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e)
        data.values[e] = change(data.rows[e], k, data.values[e]);
    }
    return table;
  }

  // Gives each gap of the rows below `rows` the value that `fill` has for its row.
  static Table Filled(const Table& table, uint32_t rows,
                      const std::function<double(uint32_t)>& fill) {
    Table filled{table.row_ids, table.column_ids, {}, {}};
    for (size_t k = 0; k < table.data.columns(); ++k) {
      for (uint32_t j = 0; j < kVariables; ++j) {
        const auto found = table.data.Find(j, k);
        if (!found && j >= rows) continue;
        filled.data.rows.push_back(j);
        filled.data.values.push_back(found ? table.data.values[*found] : fill(j));
      }
      filled.data.starts.push_back(filled.data.entries());
    }
    return filled;
  }

  Fault Check(const Table& after, DataHistory history = {}) const {
    return FindDataFault(FilePair(before, after), history);
  }

  Table before = Records(0, 400);
};

TEST_F(DataChecksTest, PassesGrowthAndASlidingWindow) {
  EXPECT_EQ(Check(before), std::nullopt);
  EXPECT_EQ(Check(Records(0, 1200)), std::nullopt);
  EXPECT_EQ(Check(Records(200, 560)), std::nullopt);
  EXPECT_TRUE(HistoryOf(FilePair(before, Records(0, 500))).keeps_entries);
  EXPECT_FALSE(HistoryOf(FilePair(before, Records(50, 500))).keeps_entries);
}

TEST_F(DataChecksTest, PassesAWindowWhoseRecordsAreNumberedAfresh) {
  Table after = Records(30, 430);
  after.column_ids = before.column_ids = NumberedIds(400);
  EXPECT_EQ(Check(after, {true, true}), std::nullopt);
}

TEST_F(DataChecksTest, PassesRoundingAndAFewCorrections) {
  EXPECT_EQ(Check(Changed(before,
                          [](uint32_t, size_t k, double value) {
                            return k % 50 == 0 ? 3 * value : std::round(10 * value) / 10;
                          })),
            std::nullopt);
}

TEST_F(DataChecksTest, HoldsAFileThatOnlyGrewToASmallerLoss) {
  EXPECT_EQ(Check(Records(0, 290)), std::nullopt);
  EXPECT_THAT(Check(Records(0, 290), {.keeps_entries = true}), Optional(HasSubstr("cut short")));
  EXPECT_THAT(Check(Records(0, 200)), Optional(HasSubstr("cut short")));
}

TEST_F(DataChecksTest, FindsAFloodOfColumnsAndCopiesOfThem) {
  EXPECT_THAT(Check(Records(0, 2000)), Optional(HasSubstr("2000 columns")));
  Table twice = before;
  for (size_t k = 0; k < before.data.columns(); ++k) {
    twice.column_ids.push_back("again" + before.column_ids[k]);
    twice.data.Append(before.data, before.data.Column(k));
  }
  EXPECT_THAT(Check(twice), Optional(HasSubstr("50% of its entries")));
}

TEST_F(DataChecksTest, FindsIdsSpeltAnotherWay) {
  for (const auto& [ids, noun] :
       {std::pair{&Table::row_ids, "its row ids"}, {&Table::column_ids, "its column ids"}}) {
    Table after = before;
    for (std::string& id : after.*ids) id += ".0";
    EXPECT_THAT(Check(after), Optional(HasSubstr(noun)));
  }
}

TEST_F(DataChecksTest, FindsGapsFilledWithACodeOrAMean) {
  EXPECT_THAT(Check(Filled(before, kVariables, [](uint32_t) { return -999; })),
              Optional(HasSubstr("--missing=-999")));
  EXPECT_THAT(Check(Filled(before, 1, [](uint32_t) { return 0; })),
              Optional(HasSubstr("of row \"1\" that were gaps")));
  EXPECT_THAT(Check(Filled(before, kVariables, [](uint32_t j) { return 11 << (j % 10); })),
              Optional(HasSubstr("that were gaps")));
}

TEST_F(DataChecksTest, FindsOneVariableInAnotherUnit) {
  for (const double factor : {18.0, 1 / 18.0}) {
    for (const size_t from : {0, 400}) {
      const auto convert = [&](uint32_t j, size_t k, double value) {
        return j == 2 && k >= from ? factor * value : value;
      };
      EXPECT_THAT(Check(Changed(Records(0, 420), convert)), Optional(HasSubstr("row \"3\"")));
    }
  }
}

TEST_F(DataChecksTest, FindsValuesUnderTheWrongIds) {
  before = Records(0, 25, /*in_units=*/false);
  Table after = before;
  std::rotate(after.row_ids.begin(), after.row_ids.begin() + 1, after.row_ids.end());
  EXPECT_THAT(Check(after), Optional(HasSubstr("the levels of its rows")));
}

TEST_F(DataChecksTest, FindsRecordsUnderEachOthersIdsOnceValuesAreKnownToStay) {
  before.field_order.positions = {0, 1, 2};
  Table after = before;
  std::rotate(after.column_ids.begin(), after.column_ids.begin() + 1, after.column_ids.end());
  EXPECT_FALSE(HistoryOf(FilePair(before, after)).keeps_values);
  EXPECT_EQ(Check(after), std::nullopt);
  EXPECT_THAT(Check(after, {.keeps_values = true}), Optional(HasSubstr("the cells of")));
}

TEST_F(DataChecksTest, FindsPurchasesUnderEachOthersIdsOnceEntriesAreKnownToStay) {
  before = RandomTable(200, 300, 2, 0.1, 0.1, 1);
  Table after = before;
  std::rotate(after.column_ids.begin(), after.column_ids.begin() + 1, after.column_ids.end());
  EXPECT_THAT(Check(after, {.keeps_entries = true, .ranks = true}), Optional(HasSubstr("slipped")));
}

TEST_F(DataChecksTest, FindsAVariableThatIsLostOrHasOnlyACodeInNewRecords) {
  Table after = before;
  after.row_ids[4] = "renamed";
  EXPECT_THAT(Check(after), Optional(HasSubstr("no entry in row \"5\"")));
  after = Changed(Records(0, 420), [](uint32_t j, size_t k, double value) {
    return j == 4 && k >= 400 ? 0 : value;
  });
  EXPECT_THAT(Check(after), Optional(HasSubstr("new values of row \"5\" are 0")));
}

class SensorChecksTest : public DataChecksTest {
 protected:
  SensorChecksTest() {
    before = Hours(240);
    before.field_order.time_reading = TimeReading::kDates;
  }

  // Of six sensors. From hour 240 on, the first `changed` of them read `factor` times as much.
  static Table Hours(uint32_t count, double factor = 1, uint32_t changed = 6) {
    Table table{{}, NumberedIds(6), {}, {}};
    for (uint32_t j = 0; j < count; ++j)
      table.row_ids.push_back(fmt::format("2026-01-{:02}T{:02}:00", 1 + j / 24, j % 24));
    for (uint32_t k = 0; k < 6; ++k) {
      for (uint32_t j = 0; j < count; ++j) {
        table.data.rows.push_back(j);
        table.data.values.push_back((3 + std::sin(j + k)) * std::pow(4, k) *
                                    (j >= 240 && k < changed ? factor : 1));
      }
      table.data.starts.push_back(table.data.entries());
    }
    return table;
  }
};

TEST_F(SensorChecksTest, PassesAFloodAndOneDeadSensor) {
  for (const Table& after : {Hours(264), Hours(264, 10), Hours(264, 50, 1), Hours(264, 0, 1)})
    EXPECT_EQ(Check(after, {true, true}), std::nullopt);
}

TEST_F(SensorChecksTest, FindsANewDayOfZerosOrInAnotherUnitAndAnOldExport) {
  EXPECT_THAT(Check(Hours(264, 0)), Optional(HasSubstr("new values of the file are 0")));
  EXPECT_THAT(Check(Hours(264, 50)), Optional(HasSubstr("another unit")));
  EXPECT_THAT(Check(Hours(264, 0.001, 1)), Optional(HasSubstr("another unit")));
  EXPECT_THAT(Check(Hours(216)), Optional(HasSubstr("old export")));
}

TEST_F(DataChecksTest, LetsTheCountsOfAListChange) {
  const Table after = Changed(before, [](uint32_t, size_t, double value) { return 9 * value; });
  EXPECT_THAT(Check(after), Optional(HasSubstr("the values of the file")));
  EXPECT_EQ(Check(after, {.ranks = true}), std::nullopt);
  EXPECT_THAT(Check(Changed(before, [](uint32_t, size_t, double) { return 0; }), {.ranks = true}),
              Optional(HasSubstr("all its values are 0")));
}

}  // namespace
}  // namespace fedmc
