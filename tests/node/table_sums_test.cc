#include <gtest/gtest.h>

#include "node/alone/in_process_federation.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// Twenty full records of two variables, and two members: one normal distribution, and a mixture
// whose second component has only the last record.
class TableSumsTest : public testing::Test {
 protected:
  TableSumsTest() {
    table.data.values.back() = 9;
    const Component usual{1, {0, 0}, Matrix(2, 2, {1, 0, 0, 1})};
    Component outlying = usual;
    outlying.mean[1] = 9;
    model.kind = ModelKind::kTable;
    model.mixture = {.rows = {0, 1}, .levels = {0, 0}, .spreads = {1, 1}, .site_variances = {0, 0}};
    model.mixture.SetMembers(
        {{.components = {usual}}, {.group = 1, .components = {usual, outlying}}});
  }

  std::vector<double> Total(Ask ask) {
    return InProcessFederation(table, 1, 10)
        .Sum({std::move(ask), model}, {})
        .value()
        .moments.CopyCells();
  }

  void MakeVisitsOfOnePerson(size_t count) {
    table.notes.persons = table.column_ids;
    table.notes.censored.starts.resize(table.column_ids.size() + 1);
    std::fill_n(table.notes.persons.begin(), count, "one");
  }

  Table table = RandomTable(2, 20, 1, 1, 0.5, 1);
  SharedModel model{0, 1, false, Matrix(2, 0), {}, 0, {}};
};

TEST_F(TableSumsTest, AClosedComponentCannotBeHadBySubtraction) {
  const MomentsLayout layout(model.mixture);
  EXPECT_NEAR(Total(ComponentMomentsAsk{})[layout.OfComponent(2)], 1, 1e-3);
  const std::vector<double> moments = Total(ComponentMomentsAsk{{}, {2}});
  for (size_t i = 0; i < layout.component_size; ++i) {
    EXPECT_NEAR(moments[layout.OfComponent(1) + i], moments[layout.OfComponent(0) + i], 1e-9);
    EXPECT_EQ(moments[layout.OfComponent(2) + i], 0);
  }
}

TEST_F(TableSumsTest, OnePersonsManyVisitsDoNotPassForManyPeople) {
  MakeVisitsOfOnePerson(16);
  const std::vector<double> weights = Total(ComponentWeightsAsk{});
  EXPECT_NEAR(weights[ComponentWeightsAsk::kBelonging], 5, 1e-9);
  EXPECT_NEAR(weights[ComponentWeightsAsk::kWeights], 20, 1e-9);
  EXPECT_NEAR(weights[ComponentWeightsAsk::kSquares], 16 * 16 + 4, 1e-9);
}

TEST_F(TableSumsTest, RareRepeatsOfAVariableEnterNoSum) {
  MakeVisitsOfOnePerson(2);
  model.mixture.unrepeated = {0};
  const std::vector<double> before = Total(ComponentMomentsAsk{});
  ++table.data.values[2];
  EXPECT_EQ(Total(ComponentMomentsAsk{}), before);
  ++table.data.values[3];
  EXPECT_NE(Total(ComponentMomentsAsk{}), before);
}

}  // namespace
}  // namespace fedmc
