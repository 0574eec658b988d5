#include "node/screening/copied_columns.h"

#include <random>

#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::HasSubstr;
using testing::Optional;

// 200 columns of 20 entries, each 1 with the chance `rare` and otherwise 0.
Table Answers(double rare) {
  std::mt19937 chance(1);
  Table table{NumberedIds(20), NumberedIds(200), {}, {}};
  for (size_t k = 0; k < 200; ++k) {
    for (uint32_t j = 0; j < 20; ++j) {
      table.data.rows.push_back(j);
      table.data.values.push_back(std::bernoulli_distribution(rare)(chance) ? 1 : 0);
    }
    table.data.starts.push_back(table.data.entries());
  }
  return table;
}

// Its values are `first`, and then `rest`, which no other column has.
void AddColumn(const std::string& id, uint32_t entries, double first, double rest, Table& table) {
  table.column_ids.push_back(id);
  for (uint32_t j = 0; j < entries; ++j) {
    table.data.rows.push_back(j);
    table.data.values.push_back(j == 0 ? first : rest);
  }
  table.data.starts.push_back(table.data.entries());
}

TEST(CopiedColumnsTest, NamesEachCopyWithItsOriginal) {
  Table table = Answers(0.5);
  AddColumn("ann", 12, 7, 7, table);
  AddColumn("nearly", 12, 8, 7, table);
  AddColumn("longer", 13, 7, 7, table);
  EXPECT_EQ(node::WarningOfCopies(table), std::nullopt);
  AddColumn("ann 2", 12, 7, 7, table);
  AddColumn("ann 3", 12, 7, 7, table);
  EXPECT_THAT(node::WarningOfCopies(table),
              Optional(HasSubstr("2 columns are copies of others, in every cell: "
                                 "\"ann 2\" of \"ann\", \"ann 3\" of \"ann\".")));
}

TEST(CopiedColumnsTest, ShortOrUsualColumnsMayBeEqualByChance) {
  Table table = Answers(0.05);  // a third of its columns are all zeros
  AddColumn("a", 9, 7, 7, table);
  AddColumn("b", 9, 7, 7, table);
  EXPECT_EQ(node::WarningOfCopies(table), std::nullopt);
}

}  // namespace
}  // namespace fedmc
