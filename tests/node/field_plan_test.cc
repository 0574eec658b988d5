// Tables whose fields are not simply an id and then values.
#include "tests/support/reading.h"

namespace fedmc {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

std::vector<std::string> WarningsOf(const std::string& text, const std::string& flags = "") {
  ReadReport report;
  EXPECT_EQ(Read(text, flags, &report).status(), OkStatus());
  return report.warnings;
}

TEST(FieldPlanTest, FindsTheIdsWhereverTheyStand) {
  const std::string cells = "x/a=1.5 y/a=3 x/b=2 y/b=4";
  ExpectCells(
      {{"a,b,name\n1.5,2,x\n3,4,y\n", cells},
       {"#,a,b\nx,1.5,2\ny,3,4\n", cells},
       {"a,code,b,c\n1.5,x,2,\n3,y,4,\n", cells},
       {"a,patient_id,b\n1.5,7,2\n3,8,4\n", "7/a=1.5 8/a=3 7/b=2 8/b=4"},
       {"a,b,w,bed\n1.5,2,x,1\n3,4,x,2\n", "x 1/a=1.5 x 2/a=3 x 1/b=2 x 2/b=4", "id-fields=w,bed"},
       {"1.5,2,7\n3,4,8\n", "7/1=1.5 8/1=3 7/2=2 8/2=4", "id-fields=3"},
       {"Date;Time;a;b;;\n1/3/2004;00.00.00;1,5;2;;\n1/3/2004;01.00.00;3;;;\n",
        "1/3/2004 00.00.00/a=1.5 1/3/2004 01.00.00/a=3 1/3/2004 00.00.00/b=2"},
       {"date,time,sensor,value\n2024-01-01,00:00,s,1\n2024-01-01,00:00,t,2\n",
        "2024-01-01 00:00/s=1 2024-01-01 00:00/t=2"},
       {"acid,sugar,pH\n7.4,2,3\n7.4,,4\n", "1/acid=7.4 2/acid=7.4 1/sugar=2 1/pH=3 2/pH=4"}});
}

TEST(FieldPlanTest, LeavesIgnoredFieldsAlone) {
  const std::string text = "id,a,sex,b\nx,1,M,2\ny,3,F,4\n";
  ExpectCells({{text, "x/a=1 y/a=3 x/b=2 y/b=4", "ignore=SEX"},
               {text, "x/a=1 y/a=3", "ignore=3,b"},
               {"k,u,i,v\nz,1,2,3\nz,1,4,5\n", "2/1=3 4/1=5", "ignore=k"}});
  ExpectRefusals({{text, "pass --ignore sex to"},
                  {"id,a,it's $(x),\"p,q\"\nx,1,M,A\ny,3,F,A\n", R"(--ignore 'it'\''s $(x),4')"},
                  {"id,sex,a,b,c\nx,M,1,2,3\ny,M,3,4,5\n", "--ignore sex"},
                  {",patient,sex,a,b\n0,P1,M,1.5,2\n1,P2,F,3,4\n2,P3,F,5,6\n", "--ignore sex"},
                  {"patient,visit,a,b\nP1,1,1.5,2\nP1,2,3,4\nP2,1,5,6\n", "--id-fields 1,2"},
                  {"id,a,b,,\nx,1,2,,\ny,3,4,,note\n", "--ignore 4,5"},
                  {text, "--ignore names \"age\"", "ignore=age"},
                  {text, "no field of values", "ignore=a,sex,b"},
                  {text, "the same field", "ignore=sex id-fields=sex"}});
}

TEST(FieldPlanTest, TransposesEveryLayout) {
  ExpectCells({{"patient,a,b\n1,1.5,2\n2,3,\n", "a/1=1.5 b/1=2 a/2=3", "transpose=true"},
               {"row,column,value\nx,a,1\n", "a/x=1", "transpose=true"},
               {"%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 5\n", "3/1=5",
                "transpose=true"}});
}

TEST(FieldPlanTest, SkipsUnitsAndErrorCellsAloud) {
  for (const std::string units :
       {",ppm,°C\n", "unit,%,-\n", "s,m/s,kg\n", ",-,-\n", ",10^9/L,1\n"}) {
    const std::string text = "time,a,b\n" + units + "t1,1.5,#DIV/0!\nt2,#WERT!,2\nt3,Err:502,3\n";
    ExpectCells({{text, "t1/a=1.5 t2/b=2 t3/b=3"}});
    EXPECT_THAT(WarningsOf(text), Contains(HasSubstr("line 2 is skipped as a row of units")));
    EXPECT_THAT(WarningsOf(text), Contains(HasSubstr("3 spreadsheet errors")));
  }
  ExpectRefusals({{"time,a,b\nt0,oops,1\nt1,1.5,2\nt2,3,4\n", "line 2"},
                  {"id,a,b\nP1,ND,ND\nP2,1.5,2\nP3,3,4\n", "line 2"}});
}

TEST(FieldPlanTest, TakesARepeatedHourButNotALongFileForATable) {
  std::string text = "time,a,b,c\n";
  for (const int hour : {0, 1, 2, 2, 3, 4, 5})
    text += fmt::format("2023-10-29 0{}:00,{},2,3\n", hour, text.size());
  EXPECT_EQ(Read(text).value().row_ids.size(), 6U);
  EXPECT_THAT(WarningsOf(text), Contains(HasSubstr("\"2023-10-29 02:00\" on line 5")));
  text = "time,a,b,c\n";
  for (int line = 0; line < 4000; ++line) text += fmt::format("t{},{},2,3\n", line % 2000, line);
  EXPECT_TRUE(FailsWith(Read(text).status(), "--layout long"));
}

TEST(FieldPlanTest, ReadsRatingHeadersAsTheyArePublished) {
  ExpectCells(
      {{"user_id:token\titem_id:token\trating:float\ttimestamp:float\nu\ti\t4\t9\n", "i/u=4"},
       {"user_id,parent_asin,rating,timestamp\nu,B1,4,1600000000\n", "B1/u=4"},
       {"timestamp,customer,hotel_id,stars\n1600000000,u,77,4\n", "77/u=4"},
       {"time,sensor,value,flag\nt1,s,4,ok\nt2,s,5,bad\n", "t1/s=4 t2/s=5"}});
}

TEST(FieldPlanTest, SaysAloudWhichFieldItTookForTheRow) {
  EXPECT_THAT(WarningsOf("1\t2\t4\t889750986\n1\t3\t5\t889750987\n"),
              Contains(HasSubstr("--fields 2,1,3")));
  EXPECT_THAT(WarningsOf("who,what,stars\nann,tea,4\nann,jam,5\n"),
              Contains(HasSubstr("--fields what,who,stars")));
  EXPECT_THAT(WarningsOf("1,2,4\n1,3,5\n", "fields=1,2,3"), IsEmpty());
  EXPECT_THAT(WarningsOf("user,item,rating\n1,2,4\n"), IsEmpty());
}

TEST(FieldPlanTest, AHugeDeclaredSizeCostsNothing) {
  const Table table =
      Read("%%MatrixMarket matrix coordinate real general\n50000000 3 2\n40000000 1 1\n7 2 2\n")
          .value();
  EXPECT_EQ(table.row_ids, (Ids{"7", "40000000"}));
  EXPECT_EQ(Cells(table), "40000000/1=1 7/2=2");
}

std::string WarningsFor(const std::string& text, const std::string& flags = "") {
  ReadReport report;
  const StatusOr<Table> table = Read(text, flags, &report);
  return table.ok() ? Join(report.warnings) : "refused";
}

TEST(FieldPlanTest, ATableWithNoIdsIsToldTheOptionsThatReadIt) {
  const std::string text =
      "kind,place,length,mass,depth,sex\nA,north,1.5,30,7,m\nA,north,2.5,31,8,f\n"
      "B,south,3.5,32,7,m\nB,north,4.5,33,9,f\nB,south,5.5,34,8,m\n";
  const std::string advice = "--layout grid --header yes --ignore kind,place,sex";
  ExpectRefusals({{text, advice}, {text, advice, "layout=wide"}, {text, advice, "ignore=place"}});
  EXPECT_THAT(WarningsFor(text, "layout=wide ignore=place,sex"), testing::HasSubstr(advice));
  const StatusOr<Table> table = Read(text, "layout=grid header=yes ignore=kind,place,sex");
  ASSERT_TRUE(table.ok());
  EXPECT_EQ(table->data.entries(), 15);
  EXPECT_EQ(WarningsFor("name,sex,a,b\nx,m,1.5,2\ny,m,3,4\nz,f,5,6\n", "ignore=sex"), "");
}

TEST(FieldPlanTest, LinesMayEndAtTheirLastValueOnlyAsAHabit) {
  const std::string head = "time,a,b,c\nw,1.5,2,3\n";
  const std::string ragged = head + "x,4\ny,5,6\nz,7,8\n";
  ExpectCells({{ragged, "w/a=1.5 x/a=4 y/a=5 z/a=7 w/b=2 y/b=6 z/b=8 w/c=3"}});
  EXPECT_THAT(WarningsFor(ragged),
              testing::HasSubstr("3 lines have fewer fields than the header, first line 3"));
  std::string mostly_whole = ragged;
  for (int line = 0; line < 40; ++line) mostly_whole += fmt::format("t{},1,2,3\n", line);
  ExpectRefusals({{head + "x,4,5,6\ny,5,6\nz,7,8,9\n", "line 4: \"y,5,6\" has 3 fields"},
                  {mostly_whole, "line 3: \"x,4\" has 2 fields"},
                  {"time,heat, C,b\nx,1.5,2\ny,3,4\nz,5,6\n", "has 3 fields"}});
}

TEST(FieldPlanTest, BasketsDrawAWarningButNamesDoNot) {
  EXPECT_THAT(WarningsFor("customer,product\n1,7\n2,7|8\n3,8\n4,7|8|9\n5,9|7\n"),
              testing::HasSubstr("3 ids look like lists of other ids, first \"7|8\""));
  EXPECT_EQ(WarningsFor("customer,product\n1,milk\n2,whole milk\n3,rye bread\n4,green tea\n"), "");
}

}  // namespace
}  // namespace fedmc
