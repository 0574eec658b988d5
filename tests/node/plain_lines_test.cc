#include <cmath>
#include <random>

#include "node/input/entry_list.h"
#include "node/input/id_index.h"
#include "node/input/values.h"
#include "tests/support/reading.h"

namespace fedmc {
namespace {

struct Dialect {
  std::string gap;
  std::string line_end;
  bool quotes = false;
};

// Long enough for several threads. One line in `rarity` has something that is not plain.
std::string ManyLines(const Dialect& dialect, unsigned rarity) {
  std::mt19937 chance(rarity);
  std::string text = Join({"user", "timestamp", "item", "rating"}, dialect.gap) + dialect.line_end;
  for (int line = 0; line < 90'000; ++line) {
    std::vector<std::string> fields{std::to_string(line / 70), "1700000000",
                                    fmt::format("i{}", chance() % (line / 4 + 1)),
                                    fmt::format("{}", chance() % 1000 / (line < 2000 ? 1.0 : 8.0))};
    if (dialect.quotes) fields[2] = '"' + fields[2] + dialect.gap + "x\"";
    switch (line > 2000 && chance() % rarity == 0 ? chance() % 6 : 6) {
      case 0:
        fields[3] = "NA";
        break;
      case 1:
        fields[0] += " ";
        break;
      case 2:
        fields[2] = "\"a\n1" + dialect.gap + "2" + dialect.gap + "b" + dialect.gap + "3\n\"";
        break;
      case 3:
        fields = {""};
        break;
      case 4:
        fields = {"# a note"};
        break;
      case 5:
        fields[3] = "-999";
        break;
      default:
        break;
    }
    text += Join(fields, dialect.gap) + dialect.line_end;
  }
  return text;
}

// --spreadsheet changes nothing in these files, but takes every line through the whole rules.
void ExpectReadAlike(const std::string& text) {
  const ScratchFolder folder;
  const auto read = [&](bool spreadsheet, int threads) {
    InputOptions input;
    input.missing = {"-999"};
    input.spreadsheet = spreadsheet;
    input.threads = threads;
    ReadReport report;
    const StatusOr<Table> table = ReadTable(folder.Write("data.csv", text), input, &report);
    return Cells(table) + Join(report.warnings) + (table.ok() ? Join(table->row_ids) : "");
  };
  const std::string expected = read(true, 1);
  for (const int threads : {1, 3}) EXPECT_TRUE(read(false, threads) == expected) << threads;
}

TEST(PlainLinesTest, AnyThreadsReadWhatTheWholeRulesDo) {
  for (const Dialect& dialect :
       {Dialect{",", "\n"}, Dialect{";", "\r\n", true}, Dialect{"\t", "\n"}, Dialect{"::", "\n"}}) {
    for (const unsigned rarity : {3U, 60'000U}) {
      SCOPED_TRACE(fmt::format("{} {}", Quote(dialect.gap), rarity));
      ExpectReadAlike(ManyLines(dialect, rarity));
    }
  }
}

// Enough lines to be sorted in shares, and most cells are repeated.
TEST(PlainLinesTest, IdsThatAreNearlyNumbersStayApartAndTheLastRepeatStands) {
  const std::vector<std::string> ids{
      "0",  "00",        "7",     "07",     "7a",     "7.0",     "7 7",      "7/",
      "7:", "7\xC3\xA9", "12345", "999999", "100000", "1000000", "12345678", "123456789"};
  const std::vector<std::string> values{"-1.5", "2", "-.5", "-0", "-3e-2", "0.12345678901234567"};
  std::mt19937 chance(1);
  std::string text = "row,column,value\n";
  for (int line = 0; line < 450'000; ++line) {
    text += fmt::format("{},{},{}\n", ids[chance() % ids.size()], chance() % (line / 100 + 1),
                        values[chance() % values.size()]);
  }
  ExpectReadAlike(text);
}

TEST(PlainLinesTest, ASignBelongsToOneNumber) {
  const ValueParser values("point", {});
  double value = 0;
  EXPECT_TRUE(values.ParsePlain("-2.5", value) && value == -2.5);
  EXPECT_TRUE(values.ParsePlain("-0", value) && std::signbit(value));
  for (const char* text : {"-", "--2", "-+2", "- 2", "-inf", "-nan", "-."})
    EXPECT_FALSE(values.ParsePlain(text, value)) << text;
}

TEST(PlainLinesTest, AListKeepsEachEntrysLineAcrossItsBlocks) {
  EntryList list;
  list.Add({}, 1);
  list.Add({}, 1);
  std::vector<Entry> entries(1'100'000);
  for (uint32_t i = 0; i < entries.size(); ++i) entries[i].row = i;
  list.AddLines(entries, 1);
  list.AddLines(entries, 2'000'000);
  ASSERT_EQ(list.size(), 2 + 2 * entries.size());
  size_t wrong = 0;
  for (size_t i = 0; i < 2 * entries.size(); ++i) {
    const size_t place = i % entries.size();
    const size_t line = place + (i < entries.size() ? 1 : 2'000'000);
    wrong += list[2 + i].row != place || list.LineOf(2 + i) != line ? 1 : 0;
  }
  EXPECT_EQ(wrong, 0);
}

TEST(PlainLinesTest, AFaultFarIntoAFileHasItsLine) {
  const std::string text = ManyLines({",", "\n"}, UINT_MAX);
  EXPECT_TRUE(Read(text).ok());
  for (const char* fault : {"7,1,i1,4x\n", "7,1,,4\n", "7,1,i1\n", "7,1,i1,4,5\n", "7,1,i1,inf\n"})
    EXPECT_TRUE(FailsWith(Read(text + fault + text.substr(27)).status(), "line 90002")) << fault;
}

TEST(IdIndexTest, AScannedNumberFindsTheIdThatItsTextDoes) {
  const Ids ids{"0", "7", "07", "00", "10", "4096", "999999", "1000000", "12345678", "x"};
  const IdIndex index(ids);
  Ids scanned;
  for (const std::string& id : ids) {
    uint32_t number = 0;
    if (IdIndex::ScanSmallNumber((id + ",,,,,,,,").c_str(), number) == 0) continue;
    scanned.push_back(id);
    EXPECT_EQ(index.FindNumber(number), index.Find(id)) << id;
  }
  EXPECT_EQ(scanned, (Ids{"0", "7", "10", "4096", "999999"}));
}

}  // namespace
}  // namespace fedmc
