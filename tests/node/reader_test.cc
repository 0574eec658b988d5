#include "node/reading/reader.h"

#include <zlib.h>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "tests/support/reading.h"

namespace fedmc {
namespace {

using namespace std::string_literals;

std::string Utf16(const std::string& ascii, bool big_endian) {
  std::string wide;
  for (const char c : ascii) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

TEST(ReaderTest, ReadsOneLongFileInManyForms) {
  const std::string plain = "a,x,1.5\nb,x,2\na,y,-3\n";
  for (
      const std::string& text :
      {plain,
       "a\tx\t1.5\rb\tx\t2\ra\ty\t-3"s,
       "a;x;1,5\r\nb;x;2\r\na;y;-3\r\n;;\r\n"s,
       "a::x::1.5::99\nb::x::2::99\na::y::-3::99\n"s,
       "  a   x 1.5\n b x\t2 \n\na y -3\n"s,
       "a x 1,5\nb x 2\na y -3\n"s,
       "a|x|1.5\nb|x|2\na|y|-3\n"s,
       "a, x, +1.5,\nb, x, 2e0,\na, y, \u22123,\n"s,
       "\"a\",\"x\",\"1,5\"\n\"b\",\"x\",\"2\"\n\"a\",\"y\",\"-3\"\n"s,
       "ROW,Column,VALUE\n" + plain,
       "from,to,ms\n" + plain,
       "0,1,2\n" + plain,
       "# row,col,value\n" + plain + "# the end\n",
       "Export, March\n\nitem,user,rating\n" + plain,
       "Export,,\n,,\nfrom,to,ms\n" + plain,
       "sep=,\n" + plain + "\x1A",
       "Rating,User ID,movie_id,timestamp\n1.5,x,a,7\n2,x,b,8\n-3,y,a,9\n"s,
       "user,thing,score\nx,a,1.5\nx,b,2\ny,a,-3\n"s,
       ",p,q,v\n0,a,x,1.5\n1,b,x,2\n2,a,y,-3\n"s,
       "\"item\" \"user\" \"rating\"\n\"1\" \"a\" \"x\" 1.5\n\"2\" \"b\" \"x\" 2\n\"3\" \"a\" \"y\" -3\n"s,
       "time,sensor,pm25\n" + plain,
       ",,0\n" + plain,
       "\xEF\xBB\xBF" + plain,
       "\xFF\xFE" + Utf16(plain, false),
       "\xFE\xFF" + Utf16(plain, true),
       Utf16(plain, false)}) {
    EXPECT_EQ(Cells(Read(text)), "a/x=1.5 b/x=2 a/y=-3") << text;
  }
}

TEST(ReaderTest, IdsAreTextAndNeverMissing) {
  ExpectCells({{"7,x,1\n07,x,2\n7.0,x,3\n", "7/x=1 07/x=2 7.0/x=3"},
               {"9007199254740993,x,1\n9007199254740992,x,2\n",
                "9007199254740993/x=1 9007199254740992/x=2"},
               {"NA,null,1\nnan,x,2\n", "NA/null=1 nan/x=2"},
               {"\"a,\"\"b\"\"\nc\",\" x \",1\n", "a,\"b\"\nc/ x =1"},
               {"12\" pizza,x,1\n\"The\" End,x,2\n", "12\" pizza/x=1 \"The\" End/x=2"},
               {"#1,x,1\n#2,x,2\n", "#1/x=1 #2/x=2"},
               {"caf\xE9,\x80,1\n", "café/€=1"},
               {"\xE6,x,1\n", "ć/x=1", "encoding=WINDOWS-1250"},
               {"1,a,hanoi", "a/hanoi=1", "encoding=CP1258 fields=2,3,1"},
               {"1,a,\xE0\xE1", "a/\u05D0\u05D1=1", "encoding=CP1255 fields=2,3,1"},
               {"'=1+1,'x,1\n", "=1+1/'x=1", "spreadsheet=true"},
               {"1.000000000000000000e+00 2.000000000000000000e+01 5.000000000000000000e-01\n",
                "1/20=0.5"}});
}

TEST(ReaderTest, ReadsMissingValuesZerosAndGroupedDigits) {
  ExpectCells({{"a,x,0\nb,x,NA\nc,x,\nd,x,#N/A\ne,x,NULL\nf,x,nan\n", "a/x=0"},
               {"a,x,99.0\nb,x,1\nc,x,gone\n", "b/x=1", "missing=99 missing=gone"},
               {"a,x,(3.5)\nb,x,2-\n", "a/x=-3.5 b/x=-2"},
               {"a;x;1.234,5\nb;x;2.000\n", "a/x=1234.5 b/x=2000"},
               {"a,x,\"1,234.5\"\nb,x,\"2,000\"\n", "a/x=1234.5 b/x=2000"},
               {"a;x;1\u00a0234,5\nb;x;2,125\n", "a/x=1234.5 b/x=2.125"},
               {"a;x;1,234\n", "a/x=1.234", "decimal=comma"},
               {"a;x;1,234\n", "a/x=1234", "decimal=point"}});
}

TEST(ReaderTest, ReadsWideTablesAndGrids) {
  ExpectCells({{"time,n,e\n08:00,1,\n08:30,NA,0\n", "08:00/n=1 08:30/e=0"},
               {",0,1\n0,1.5,2\n1,,4\n", "0/0=1.5 0/1=2 1/1=4"},
               {"\"n\" \"e\"\n\"r1\" 1 2\n\"r2\" NA 4\n", "r1/n=1 r1/e=2 r2/e=4"},
               {"item,10,20,30\na,1,2,3\nb,,,6\n", "a/10=1 a/20=2 a/30=3 b/30=6"},
               {"Sensors;;\nday;n;e\nMon;1,5;2\n", "Mon/n=1.5 Mon/e=2"},
               {",movieId,1,2,3\n0,101,3.0,,\n1,102,,,4.0\n", "101/1=3 102/3=4"},
               {"Sum of rating,Column Labels,,\nRow Labels,n,e,s\na,1,2,3\n", "a/n=1 a/e=2 a/s=3"},
               {"7,0.5\n8,1.5\n9,2.5\n", "7/1=0.5 8/1=1.5 9/1=2.5", "layout=wide header=no"},
               {"0.5 1 nan\n2 nan 3.5\n", "1/1=0.5 2/1=2 1/2=1 2/3=3.5"},
               {"0.5,1\n,\n2,3\n", "1/1=0.5 3/1=2 1/2=1 3/2=3"},
               {"1,2,3\n4,5,6\n", "1/1=1 2/1=4 1/2=2 2/2=5 1/3=3 2/3=6", "layout=grid"},
               {"n,e\n0.5,1\n", "1/n=0.5 1/e=1", "layout=grid header=yes"}});
}

TEST(ReaderTest, AnEmptyColumnKeepsItsPlaceWithAWarning) {
  ReadReport report;
  EXPECT_THAT(Read("time,n,e,s\n1,1,,3\n2,2,,4\n", "", &report)->column_ids,
              testing::ElementsAre("n", "e", "s"));
  EXPECT_THAT(report.warnings, testing::Contains(testing::HasSubstr("\"e\"")));
}

TEST(ReaderTest, ARowOfTotalsIsPointedOut) {
  ReadReport report;
  ASSERT_OK(Read("day,n,e\nMon,1,2\nTotal,1,2\n", "", &report).status());
  EXPECT_THAT(report.warnings, testing::Contains(testing::HasSubstr("last row, \"Total\"")));
}

TEST(ReaderTest, RepeatsAreNeverSummed) {
  const std::string text = "row,column,value\na,x,1\n\nb,x,3\na,x,5\n";
  ExpectCells({{text, "a/x=5 b/x=3"}, {text, "a/x=3 b/x=3", "duplicates=mean"}});
  ExpectRefusals({{text, "lines 2 and 5", "duplicates=error"}});
}

TEST(ReaderTest, FieldsComeFromTheOptionOrFromTraining) {
  ExpectCells(
      {{"t,v,r,c\n9,1,a,x\n", "a/x=1", "fields=r,C,v"}, {"1,x,a\n", "a/x=1", "fields=3,2,1"}});
  EXPECT_EQ(Cells(Read("7,8,1\n", "", nullptr, {{1, 0, 2}, {"user", "item", "rating"}, 3})),
            "8/7=1");
}

TEST(ReaderTest, RefusesWhatCouldBeReadTwoWaysAndNamesTheOption) {
  ExpectRefusals(
      {{"1,2,3\n4,5,6\n7,8,9\n", "--layout"},
       {"1,2,3,4\n1,3,5,6\n", "--layout"},
       {"p,q,v\n1,2,3\n2,2,4\n", "--layout"},
       {"n,e,s,w\n0.5,1,2,3\n1.5,1,2,3\n", "--layout grid"},
       {"a;x;1,234\nb;x;2,500\n", "--decimal"},
       {"a;x;1.234\nb;x;2,5\n", "--decimal"},
       {"user,item,price,weight\n1,2,3,4\n", "--fields"},
       {"x,1,2,3\ny,4,5,6\n", "--header"},
       {"0,1,2\n1,101,3\n1,102,4\n", "--header"},
       {"1,2,3,4\n3.0,4.0,,1.0\n2.0,,5.0,1.0\n", "--header yes"},
       {"1,2,3,4,5,6,7\n1,5,0,2,3,1,1\n1,5,4,0,0,1,2\n", "--header yes"},
       {"101,3.0,4.0\n102,,1.5\n103,2.0,\n", "--layout"},
       {"site,time,A,B\nnorth,00:00,0.3,0.1\nnorth,01:00,0.3,0.1\nsouth,00:00,1,2\n", "--fields"},
       {"Ann,Bob,Cy\n4,5,1\n5,4,3\n4,5,2\n", "--layout"},
       {"caf\xE9,x,1\ncafé,x,2\n", "--encoding"}});
}

TEST(ReaderTest, RefusesABadLineWithItsFileLineFieldAndText) {
  ExpectRefusals({{"a,x,1\r\n\r\nb,x,four\r\n", "data.csv: line 3, field 3: \"four\""},
                  {"a,x,four\nb,x,1\nb,y,1\n", "line 1, field 3: \"four\""},
                  {"\"a\nb\",x,1\nb,x,inf\n", "line 3, field 3: \"inf\" is not finite"},
                  {"a,x,1\nb,x,1e999\n", "\"1e999\" is not finite"},
                  {"a,x,1\nb,x,1.5kg\n", "\"1.5kg\""},
                  {"a;x;1.5\nb;x;2,5\n", "line 2, field 3"},
                  {"a,x,1\nb,x,2\nb,y\n", "line 3: \"b,y\" has 2 fields"},
                  {"row,column,value\na,x,4,5\nb,x,3,5\n", "line 2, field 4: \"5\""},
                  {"a,x,1\n,x,2\n", "line 2, field 1: \"\" is empty"},
                  {"a,x,1\n\"b,x,2\nc,x,3\n", "line 2, field 1"},
                  {"time,n,n\n1,2,3.5\n", "line 1, field 3: \"n\""},
                  {"", "is empty"},
                  {"row,column,value\n", "no entries"},
                  {"PK\x03\x04 rest", "zip file that is damaged"}});
}

TEST(ReaderTest, ReadsMatrixMarket) {
  const std::string banner = "%%MatrixMarket matrix ";
  ExpectCells({{banner + "coordinate REAL general\n% \"note\n\n 2 3  2\n2 3 1.5D+01\n1 1 0\n",
                "1/1=0 2/3=15"},
               {banner + "coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", "2/1=1 1/2=1 2/2=1"},
               {banner + "coordinate integer skew-symmetric\n2 2 1\n2 1 4\n", "2/1=4 1/2=-4"},
               {banner + "array real general\n2 2\n1\n2\n3\nnan\n", "1/1=1 2/1=2 1/2=3"},
               {banner + "array real symmetric\n2 2\n1\n2\n3\n", "1/1=1 2/1=2 1/2=2 2/2=3"},
               {banner + "array real skew-symmetric\n2 2\n5\n", "1/1=0 2/1=5 1/2=-5 2/2=0"}});
  ExpectRefusals(
      {{banner + "coordinate complex general\n1 1 1\n1 1 1 0\n", "\"complex\""},
       {banner + "coordinate real general\n3 3 4\n1 1 1\n", "declares 4 entries and holds 1"},
       {banner + "coordinate real general\n3 3 1\n1 1 1\n2 2 2\n", "holds more"},
       {banner + "coordinate real general\n3 3 1\n0 1 1\n", "line 3, field 1: \"0\""},
       {banner + "coordinate real general\n99999999999 3 1\n", "limit"},
       {banner + "array real general\n40000000 40000000\n", "limit"}});
}

TEST(ReaderTest, ReadsGzipAndNoticesACutOne) {
  const ScratchFolder folder;
  gzFile file = gzopen((folder / "data.gz").c_str(), "wb");
  gzputs(file, "a,x,1\nb,x,2\n");
  gzclose(file);
  const std::string packed = *ReadFile(folder / "data.gz");
  ExpectCells({{packed, "a/x=1 b/x=2"}});
  ExpectRefusals({{packed.substr(0, packed.size() - 6), "cut short"}});
}

TEST(ReaderTest, RecordsMayStraddleTheReadBuffers) {
  std::string text;
  for (int i = 0; i < 150'000; ++i) text += fmt::format("\"r\"\"\n{}\"::c{}::{}\r\n", i, i % 7, i);
  const StatusOr<Table> table = Read(text);
  ASSERT_OK(table.status());
  ASSERT_EQ(table->data.entries(), 150'000U);
  for (size_t e = 0; e < table->data.entries(); ++e) {
    ASSERT_EQ(table->row_ids[table->data.rows[e]], fmt::format("r\"\n{}", table->data.values[e]));
  }
  ExpectRefusals({{text + "a::x::oops\r\n", "line 300001,"}});
}

TEST(ReaderTest, RefusesLinesAndIdsOverTheLimits) {
  EXPECT_TRUE(
      FailsWith(Read(std::string(kMaxLineBytes + (1 << 20), 'x')).status(), "limit of 64 MiB"));
  EXPECT_TRUE(FailsWith(Read(std::string(kMaxIdBytes + 1, 'a') + ",x,1\n").status(),
                        "limit of 4096 bytes"));
}

TEST(AdoptCatalogueTest, NamesAnUnknownRowOrSkipsAndCountsIt) {
  Table table = *Read("a,x,1\nb,x,2\nc,x,3\nb,y,4\n");
  EXPECT_TRUE(FailsWith(AdoptCatalogue({"c", "a"}, false, table).status(),
                        "\"b\" is not in the agreed catalogue"));
  EXPECT_EQ(*AdoptCatalogue({"c", "a"}, true, table), 2U);
  EXPECT_EQ(Cells(table), "c/x=3 a/x=1");
}

}  // namespace
}  // namespace fedmc
