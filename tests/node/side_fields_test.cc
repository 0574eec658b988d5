// The times of a long file's lines, and their kinds of event.
#include <numeric>
#include <random>

#include "node/input/row_times.h"
#include "tests/support/reading.h"

namespace fedmc {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// "row/column=time", column by column; or the error.
std::string Times(const StatusOr<Table>& table) {
  if (!table.ok()) return Message(table.status());
  return Cells(Table{table->row_ids, table->column_ids, table->times, {}});
}

void ExpectTimes(const std::vector<Case>& cases) {
  for (const Case& c : cases) EXPECT_EQ(Times(Read(c.text, c.flags)), c.expected) << c.text;
}

std::string TwoRatingsAt(const std::string& first, const std::string& second) {
  return fmt::format("user;item;rating;timestamp\nu;a;4;{}\nu;b;5;{}\n", first, second);
}

TEST(LineTimesTest, ReadsEverySpellingAsSeconds) {
  const std::string days = "a/u=1714521600 b/u=1715558400";  // 1 and 13 May 2024
  ExpectTimes(
      {{TwoRatingsAt("1714521600", "1715558400"), days},
       {TwoRatingsAt("1714521600000", "1715558400000000"), days},
       {TwoRatingsAt("1714521600000000000", "1.7155584e9"), days},
       {TwoRatingsAt("20240501", "20240513.0"), days},
       {TwoRatingsAt("2024-05-01", "2024-05-13T02:00:00+02:00"), days},
       {TwoRatingsAt("1 May 2024", "May 13, 2024"), days},
       {TwoRatingsAt("01/05/2024", "13/05/2024"), days},
       {TwoRatingsAt("5/1/24 12:00 AM", "5/12/24 19:00 EST"), days, "dates=month-first"},
       {TwoRatingsAt("24/05/01", "24/05/13"), days, "dates=year-first"},
       {TwoRatingsAt("1.5.24 0:00", "13.5.24 0:00"), days},
       {TwoRatingsAt("1714521600,25", "1714521600500"), "a/u=1714521600.25 b/u=1714521600.5"},
       {TwoRatingsAt("0", "2"), "a/u=0 b/u=2"}});
}

TEST(LineTimesTest, FindsTheField) {
  const std::string day = "a/u=1714521600";
  ExpectTimes(
      {{"1\t7\t4\t881250949\n1\t8\t3\t881250950\n", "1/7=881250949 1/8=881250950"},
       {"1::7::4::881250949\n1::8::3::881250950\n", "7/1=881250949 8/1=881250950", "fields=2,1,3"},
       {"a,u,2024-05-01\na,v,2024-05-01\n", day + " a/v=1714521600"},
       {"customer,product,InvoiceDate\nu,a,2024-05-01\n", day},
       {"user,item,rating,created_at\nu,a,4,1714521600\n", day},
       {"who,what,stars,seen\nu,a,4,2024-05-01\n", day, "fields=what,who,stars"},
       {"user,item,shipped_date,timestamp\nu,a,2024-06-01,1714521600\n", day},
       {"user,item,order_date,ship_date\nu,a,2024-05-01,2024-06-01\n", day},
       {"user,item,release_date,order_date\nu,a,1999-01-01,2024-05-01\n", day},
       {"user,item,quantity,order_date\nu,a,2,45413.5\n", "a/u=1714564800"},
       {"user,item,rating,timestamp\nu,a,2,45413.5\n", "a/u=45413.5"},
       {"user,item,week\nu,a,3\n", "a/u=3", "timestamp=week"},
       {"a,u,3,4.5\nb,u,2,1\n", "a/u=3 b/u=2", "timestamp=3"},
       {"item,user,rating,date\nu,a,4,2024-05-01\n", day, "transpose=true"},
       {"user,item,rating,date\nu,a,4,2024-05-01\n", "", "timestamp=none"},
       {"user,item,rating,date\nu,a,4,2024-05-01\n", "", "ignore=date"},
       {"user,item,rating,order_id\nu,a,4,1714521600\n", ""},
       {"timestamp,sensor,value\n2024-05-01,s,4\n", ""},
       {"time,sensor,value,received_at\n2024-05-01,s,4,2024-05-02\n", ""}});
  ExpectCells({{"user,item,week\nu,a,3\n", "a/u=1", "timestamp=week"},
               {"a,u,3,4.5\nb,u,2,1\n", "a/u=4.5 b/u=1", "timestamp=3"}});
  ExpectRefusals(
      {{"time,sensor,value\n1,s,4\n1,t,5\n", "cannot serve --timestamp", "timestamp=time"},
       {"user,item,rating\nu,a,4\n", "--timestamp names \"when\"", "timestamp=when"},
       {"time,a,b,c\n1,2.5,3,4\n2,1.5,3,4\n", "for long files", "timestamp=time"}});
}

TEST(LineTimesTest, AnUnreadableTimeCostsNoEntry) {
  ReadReport report;
  const std::string text = TwoRatingsAt("2024-05-01", "soon") + "v;a;3;2024-05-01\n";
  StatusOr<Table> table = Read(text, "", &report);
  EXPECT_EQ(Cells(table), "a/u=4 b/u=5 a/v=3");
  EXPECT_EQ(Times(table), "a/u=1714521600 a/v=1714521600");
  EXPECT_THAT(report.warnings, ElementsAre(HasSubstr("field \"timestamp\", first line 3")));

  for (const auto& [bad, remedy] : {std::pair{TwoRatingsAt("soon", ""), "--timestamp"},
                                    {TwoRatingsAt("01/05/2024", "02/05/2024"), "--dates"}}) {
    table = Read(bad, "", &report);
    EXPECT_EQ(Cells(table), "a/u=4 b/u=5");
    EXPECT_EQ(table.value().times.columns(), 0U);
    EXPECT_THAT(report.warnings, ElementsAre(HasSubstr(remedy)));
  }
}

TEST(LineTimesTest, EachLineHasAnItemButAReturn) {
  const std::string lines = "u,b,1,30\nu,a,2,20\nu,b,3,10\nu,b,-1,40\nu,c,0,50\n";
  ExpectTimes({{"user,item,quantity,timestamp\n" + lines, "b/u=10 b/u=30 a/u=20"},
               {"user,item,vote,timestamp\n" + lines, "b/u=10 b/u=30 b/u=40 a/u=20 c/u=50"}});
  ExpectCells({{"user,item,rating,timestamp\nu,a,2,20\nu,a,3,10\n", "a/u=3"}});
}

TEST(LineTimesTest, TimesFollowTheirTable) {
  Table table = Read("user,item,timestamp\nu,a,3\nu,b,1\nu,c,2\nv,c,4\nv,b,5\n").value();
  EXPECT_EQ(Times(TakeColumns(table, {1})), "b/v=5 c/v=4");
  Table merged = table;
  ASSERT_TRUE(AdoptPlaces({"x"}, {0, 0, kUnknownId}, true, merged).ok());
  EXPECT_EQ(Times(merged), "x/u=1 x/u=3 x/v=5");
  ASSERT_TRUE(AdoptTimes({"c", "b"}, TimeReading::kNone, true, table).ok());
  EXPECT_EQ(Times(table), "c/u=2 b/u=1 c/v=4 b/v=5");

  const ScratchFolder folder;
  const auto reload = [&] {
    const Path path = folder.Write("entries.bin", "");
    EXPECT_EQ(SaveArchive(path, kEntriesFormat, [&](Archive& archive) { table.Persist(archive); }),
              OkStatus());
    return LoadTable(path);
  };
  EXPECT_EQ(Times(reload()), "c/u=2 b/u=1 c/v=4 b/v=5");
  table.times.rows[1] = 0;  // that cell's times now descend
  EXPECT_TRUE(FailsWith(reload().status(), "damaged"));
  table.times.rows[1] = 2;
  EXPECT_TRUE(FailsWith(reload().status(), "damaged"));
}

TEST(LineTimesTest, LaterFilesAreReadAsTheTrainingFileWas) {
  const FieldOrder month_first = Read(TwoRatingsAt("5/1/2024", "5/13/2024")).value().field_order;
  EXPECT_EQ(Times(Read(TwoRatingsAt("5/1/2024", "5/2/2024"), "", nullptr, month_first)),
            "a/u=1714521600 b/u=1714608000");
  const FieldOrder weekly = Read("user,item,week\nu,a,3\n", "timestamp=week").value().field_order;
  EXPECT_EQ(Times(Read("user,item,week\nv,a,4\n", "", nullptr, weekly)), "a/v=4");
  EXPECT_EQ(Cells(Read("user,item\nv,a\n", "timestamp=week", nullptr, weekly)), "a/v=1");

  const ScratchFolder folder;
  const auto times_asked = [&](const std::string& text) {
    return ReadQueries(folder.Write("queries.csv", text), {}, month_first).value().times;
  };
  for (const std::string& text :
       {TwoRatingsAt("5/1/2024", "5/2/2024"),
        std::string("row,column,timestamp\na,u,1714521600\nb,u,1714608000\n"),
        std::string("a,u,1714521600\nb,u,1714608000\n"),
        std::string("a,u,2024-05-01\nb,v,2024-05-02\n")})
    EXPECT_THAT(times_asked(text), ElementsAre(1714521600, 1714608000)) << text;
  EXPECT_THAT(times_asked("item,user,rating\na,u,4\n"), IsEmpty());
}

// The first day that settles the order comes long after the sample.
TEST(LineTimesTest, EveryThreadReadsTheTimesAndKindsOfItsLines) {
  constexpr int kLines = 60'000;
  std::mt19937 chance(1);
  std::string text = "user,item,event,quantity,date\n";
  std::vector<double> times;
  double total = 0;
  for (int line = 0; line < kLines; ++line) {
    const int day = 1 + line / 4000;
    const int minute = line / 3 % 60;
    const bool skipped = chance() % 5000 == 0;
    const bool untimed = chance() % 5000 == 0;
    text += fmt::format("u,{},{},2,{}\n", line,
                        skipped         ? "ping"
                        : line % 2 == 0 ? "View"
                                        : "buy",
                        untimed ? "" : fmt::format("5/{}/2024 0:{:02}", day, minute));
    if (!skipped) total += line % 2 == 0 ? 0.5 : 2;
    if (!skipped && !untimed) times.push_back(1714521600 + 86400 * (day - 1) + 60 * minute);
  }
  for (const std::string flag : {"spreadsheet=true", "spreadsheet=false"}) {
    const Table table = Read(text, "events=view=0.25,buy=1,ping=0 " + flag).value();
    EXPECT_TRUE(table.times.values == times) << flag;
    EXPECT_EQ(std::reduce(table.data.values.begin(), table.data.values.end()), total) << flag;
  }
}

constexpr const char* kShopEvents = "events=view=0.25,Purchase=1,return=-1,ping=0";

TEST(EventWeightsTest, ALineCountsAsItsKindDoes) {
  const std::string flags = kShopEvents;
  ExpectCells({{"user,item,event\nu,a,VIEW\nu,a,purchase\nu,b,return\nv,c,ping\n",
                "a/u=1.25 b/u=-1", flags},
               {"user,item,event,qty\nu,a,purchase,3\nu,a,return,-1\nu,a,return,1\nu,b,view,\n",
                "a/u=1 b/u=0.25", flags},
               {"user,item,event,price,note\nu,a,view,9.5,x\n", "a/u=0.25", flags},
               {"user,item,kind\nu,a,view\n", "a/u=0.25", flags + " event-field=kind"},
               {"1,7,view\n1,8,purchase\n", "1/7=0.25 1/8=1", flags + " event-field=3"},
               {"who,what,action\nu,a,view\n", "a/u=0.25", flags + " fields=what,who"},
               {"user_id,item_id,behavior_type\n1,7,4\n1,7,1\n", "7/1=2.5", "events=1=0.5,4=2"},
               {"user,item,event\nu,a,RÜCKGABE\n", "a/u=-1", "events=rückgabe=-1"}});
  const Table table =
      Read("user,item,event,qty,timestamp\nu,a,view,1,1\nu,a,return,1,2\n", flags).value();
  EXPECT_TRUE(table.field_order.valueless());
  EXPECT_EQ(Times(table), "a/u=1");
}

TEST(EventWeightsTest, FaultsAreNamed) {
  const std::string text = "user,item,event\nu,a,view\nu,b,cart\n";
  ExpectRefusals({{text, "line 3, field 3: \"cart\" is a kind of event", kShopEvents},
                  {"user,item,event\nu,a,view\nu,b,\n", "empty where a kind", kShopEvents},
                  {"user,item\nu,a\n", "--event-field", kShopEvents},
                  {text, "needs --events", "event-field=event"},
                  {text, "a weight", "events=view"},
                  {text, "a weight", "events=view=nan"},
                  {text, "only once", "events=view=1,VIEW=2"}});
  ReadReport report;
  EXPECT_EQ(Cells(Read(text, "", &report)), "a/u=1 b/u=1");
  EXPECT_THAT(report.warnings, Contains(HasSubstr("--events")));
}

TEST(EventWeightsTest, AModelRemembersThem) {
  const FieldOrder trained =
      Read("user,item,kind,qty\nu,a,view,2\n", std::string(kShopEvents) + " event-field=kind")
          .value()
          .field_order;
  for (const auto& [text, cells] : {std::pair{"user,item,kind,qty\nv,a,view,2\n", "a/v=0.5"},
                                    {"user,item,kind\nv,a,view\n", "a/v=0.25"},
                                    {"user,item\nv,a\n", "a/v=1"}})
    EXPECT_EQ(Cells(Read(text, "", nullptr, trained)), cells) << text;
}

}  // namespace
}  // namespace fedmc
