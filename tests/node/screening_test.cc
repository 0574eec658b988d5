#include <algorithm>
#include <cmath>
#include <functional>

#include "common/base/random.h"
#include "node/screening/gross_values.h"
#include "node/screening/sentinels.h"
#include "node/screening/variable_side.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// `value` gets a cell's row and column, and a normal number.
using Rule = std::function<double(uint32_t row, uint32_t column, double normal)>;

Table Dense(uint32_t rows, uint32_t columns, const Rule& value) {
  Table table{NumberedIds(rows), NumberedIds(columns), {}, {}};
  const Matrix normals = Random(1).NormalMatrix(rows, columns);
  for (uint32_t k = 0; k < columns; ++k) {
    for (uint32_t j = 0; j < rows; ++j) {
      table.data.rows.push_back(j);
      table.data.values.push_back(value(j, k, normals(j, k)));
    }
    table.data.starts.push_back(table.data.entries());
  }
  return table;
}

std::vector<double> GrossIn(const Table& table) {
  std::vector<double> values;
  for (const uint64_t e : FindGrossValues(table.data, table.row_ids.size()))
    values.push_back(table.data.values[e]);
  return values;
}

double Rating(double normal) { return std::clamp(std::round(3.5 + normal), 1.0, 5.0); }

TEST(ScreeningTest, FindsAValueThatIsGrossOnlyInItsOwnVariable) {
  const auto value = [](uint32_t record, uint32_t variable, double normal) {
    return record == 7 && variable == 0 ? 74 : std::pow(10, variable) * (7.4 + normal / 10);
  };
  EXPECT_THAT(GrossIn(Dense(100, 6, value)), ElementsAre(74));
  EXPECT_THAT(
      GrossIn(Dense(6, 100, [&](uint32_t j, uint32_t k, double z) { return value(k, j, z); })),
      ElementsAre(74));
}

TEST(ScreeningTest, FindsASentinelInAThirdOfTheCells) {
  const Table table = Dense(
      30, 30, [](uint32_t j, uint32_t k, double z) { return (j + k) % 3 == 0 ? -999 : Rating(z); });
  EXPECT_EQ(GrossIn(table), std::vector<double>(300, -999));
}

TEST(ScreeningTest, FollowsACodeIntoAVariableThatItHardlyStandsOutIn) {
  const Table table = Dense(100, 5, [](uint32_t j, uint32_t k, double z) {
    return j == k ? -999 : std::pow(8, k) / 8 * (3 + z);
  });
  EXPECT_EQ(GrossIn(table).size(), 5U);
}

TEST(ScreeningTest, LeavesRealExtremesAlone) {
  const std::vector<std::pair<std::string, Rule>> rules{
      {"ratings", [](uint32_t, uint32_t, double z) { return Rating(z); }},
      {"a heavy tail", [](uint32_t, uint32_t, double z) { return std::exp(2 * z); }},
      {"a storm",
       [](uint32_t j, uint32_t, double z) { return j == 9 ? 500 + 50 * z : std::abs(z); }},
      {"rare ones", [](uint32_t, uint32_t, double z) { return z > 2.5 ? 1 : 0; }},
      {"a variable that is mostly zero", [](uint32_t j, uint32_t k, double z) {
         return k > 0 ? z : j % 10 == 0 ? 5000 + 900 * z : 0;
       }}};
  for (const auto& [name, rule] : rules)
    EXPECT_THAT(GrossIn(Dense(200, 12, rule)), IsEmpty()) << name;
}

TEST(ScreeningTest, NamesTheUsualSentinels) {
  const auto warnings = [](double code, const Rule& rule) {
    const Table table = Dense(200, 3, [&](uint32_t j, uint32_t k, double z) {
      return j % 50 == 3 && k == 1 ? code : rule(j, k, z);
    });
    return WarningsOfSentinels(table, SideOfVariables(table));
  };
  const Rule ratings = [](uint32_t, uint32_t, double z) { return Rating(z); };
  const Rule readings = [](uint32_t, uint32_t, double z) { return 1000 + 200 * z; };
  EXPECT_THAT(warnings(99, ratings),
              ElementsAre(HasSubstr("4 cells, first in row \"4\", column \"2\"")));
  EXPECT_THAT(warnings(-200, readings), ElementsAre(HasSubstr("--missing=-200")));
  EXPECT_THAT(warnings(-1, readings), ElementsAre(HasSubstr("--missing=-1")));
  EXPECT_THAT(warnings(9999.9, readings), ElementsAre(HasSubstr("--missing=9999.9")));
  EXPECT_THAT(warnings(999, readings), IsEmpty());
  EXPECT_THAT(warnings(99, [](uint32_t, uint32_t, double z) { return std::round(55 + 12 * z); }),
              IsEmpty());
  EXPECT_THAT(warnings(-1, [](uint32_t, uint32_t, double z) { return z > 0 ? 1 : 0; }), IsEmpty());
}

}  // namespace
}  // namespace fedmc
