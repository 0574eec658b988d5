#include "node/input/row_features.h"

#include <cmath>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/words.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

StatusOr<node::RowFeatures> FeaturesIn(const std::string& text) {
  return node::ReadRowFeatures(ScratchFolder().Write("items.csv", text));
}

// "id: feature=value ...", for each row.
std::string ShowVectors(const Ids& ids, const SparseColumns& vectors) {
  std::vector<std::string> shown;
  for (size_t row = 0; row < vectors.columns(); ++row) {
    shown.push_back(ids[row] + ":");
    for (uint64_t e = vectors.starts[row]; e < vectors.starts[row + 1]; ++e)
      shown.push_back(fmt::format("{}={:.3g}", vectors.rows[e], vectors.values[e]));
  }
  return Join(shown, " ");
}

std::string AttributesIn(const std::string& text) {
  const StatusOr<node::RowFeatures> features = FeaturesIn(text);
  return features.ok() ? ShowVectors(features->row_ids, features->attributes)
                       : Message(features.status());
}

TEST(RowFeaturesTest, OnlyTheOrderOfNumbersAndDatesCounts) {
  for (const char* text :
       {"item,price\na,1\nb,2\nc,3\nd,1e9\ne,NA\n", "a;0,5\nb;1,5\nc;2,5\nd;1.000,5\ne;\n",
        "code,cost\na,$5\nb,$6\nc,$7\nd,\"$1,200\"\ne\n",
        "thing,share\na,5%\nb,6 %\nc,7%\nd,80%\ne,\n",
        "Stock\n\nitem\tsince\na\t01-Jan-1995\nb\t1996-02-01\nc\t13/02/1996\nd\t1 May 2024\ne\t\n",
        ",item_id,size\n0,a,-2\n1,b,0\n2,c,1\n3,d,5\n4,e,\n"})
    EXPECT_EQ(AttributesIn(text), "a: 0=-1 b: 0=-0.333 c: 0=0.333 d: 0=1 e:") << text;
}

TEST(RowFeaturesTest, FlagsAndCategoriesAreSparse) {
  for (const char* text :
       {"1|1|0\n2|1|1\n3|0|1\n4|0|0\n", "id,new,sale\n1,yes,False\n2,yes,True\n3,no,True\n4,no,\n",
        "movieId,genres\n1,Drama\n2,drama|Film Noir\n3,Film Noir\n4,\n",
        "Artikel;Farbe\n1;rot\n2;rot, blau\n3;blau\n4;gelb\n",
        "Details,,Flags\nitem,new,sale\n1,1,0\n2,1,1\n3,0,1\n4,0,0\n",
        "item,new,sale\n,(flag),\n1,1,0\n2,1,1\n3,0,1\n4,0,0\n",
        "new,item,sale\nyes,1,no\nyes,2,yes\nno,3,yes\nno,4,no\n",
        "id\ttitle\tnew\tsale\n1\t\"Open\t1\t0\n2\tB\t1\t1\n3\t\"C\"D\t0\t1\n4\tE\t0\t0\n",
        "1,red;rare\n2,red; blue\n3,blue;odd\n4,x;y\n",
        "item,url,all,shop_id\n1,http://a,1,7\n2,http://b,1,7|9\n3,http://c,1,9\n4,http://d,1,8\n"})
    EXPECT_EQ(AttributesIn(text), "1: 0=0.707 2: 0=0.707 1=0.707 3: 1=0.707 4:") << text;
}

TEST(RowFeaturesTest, TextIsWeighedByTfIdf) {
  const node::RowFeatures features =
      FeaturesIn("product,description\n1,Red red MUG\n2,\"a mug, caf\xE9\"\n3,CAF\xC9 mug lid\n")
          .value();
  const double single = 1 + std::log(4.0 / 2);
  const double twice = 1 + std::log(4.0 / 3);
  const double second = std::hypot(1, twice);
  const double third = std::hypot(second, single);
  EXPECT_EQ(ShowVectors(features.row_ids, features.words),
            fmt::format("1: 0={:.3g} 2: 0={:.3g} 1={:.3g} 3: 0={:.3g} 1={:.3g}",
                        1 / std::hypot(1, 2 * single), 1 / second, twice / second, 1 / third,
                        twice / third));
  EXPECT_EQ(ShowVectors(features.row_ids, features.attributes), "1: 2: 3:");
}

TEST(RowFeaturesTest, WordsAreFoundInAnyScript) {
  EXPECT_THAT(node::WordsOf("ŁÓDŹ—Чай's ΚΑΦΈΣ, 緑茶 x 10cm 😀"),
              ElementsAre("łódź", "чай", "καφέσ", "緑", "茶", "10cm"));
}

TEST(RowFeaturesTest, TheLastLineOfAnIdStands) {
  const GatheredWarnings warnings;
  EXPECT_EQ(AttributesIn("item,size\na,1\nb,2\na,3\n"), "a: 0=1 b: 0=-1");
  EXPECT_THAT(warnings.messages(), ElementsAre(HasSubstr("\"a\" on line 4")));
}

TEST(RowFeaturesTest, FaultsNameTheFile) {
  for (const auto& [text, fault] :
       {std::pair{"", "items.csv: it is empty"},
        {"a\nb\n", "items.csv: it has one field"},
        {"item,size\n", "items.csv: it has no line under its header"},
        {"item,url,all\na,http://a,5\nb,http://b,5\n", "items.csv: no field can serve"},
        {"item,size\na,1\n,2\n", "items.csv: line 3, field 1"},
        {"item,name\na,x\nb,y\nc,mug, red\n", "items.csv: line 4, field 3"}})
    EXPECT_TRUE(FailsWith(FeaturesIn(text).status(), fault)) << text;
}

TEST(RowFeaturesTest, ForeignIdsDrawAWarning) {
  const ScratchFolder folder;
  const Path path = folder.Write("items.csv", "item,size\na,1\nb,2\nc,3\n");
  const GatheredWarnings warnings;
  EXPECT_TRUE(node::ReadRowFeaturesFor(path, {"a", "b", "w", "x", "y", "z"}).ok());
  EXPECT_THAT(warnings.messages(), IsEmpty());
  EXPECT_TRUE(node::ReadRowFeaturesFor(path, {"x", "y"}).ok());
  EXPECT_THAT(warnings.messages(), ElementsAre(HasSubstr("none of its 3 ids")));
}

TEST(RowFeaturesTest, ACopyHoldsTheSame) {
  node::RowFeatures features = FeaturesIn("id,size,name\na,1,red mug\nb,2,big mug\n").value();
  const File copy = File::InMemory().value();
  ASSERT_EQ(node::WriteRowFeatures(copy, features), OkStatus());
  const node::RowFeatures read =
      node::ReadRowFeatures(fmt::format("/proc/self/fd/{}", copy.descriptor())).value();
  EXPECT_EQ(ShowVectors(read.row_ids, read.attributes), "a: 0=-1 b: 0=1");
  EXPECT_EQ(ShowVectors(read.row_ids, read.words), "a: 0=0.58 b: 0=0.58");
}

}  // namespace
}  // namespace fedmc
