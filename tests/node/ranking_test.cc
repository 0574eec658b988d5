#include "node/kernel/simd_targets.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/ranking/ranking_error.h"
#include "node/data/interactions.h"
#include "node/families/families.h"
#include "node/families/ranking/ranking_scorer.h"
#include "node/kernel/kernel.h"
#include "node/lists/list_scores.h"
#include "tests/support/reading.h"

namespace fedmc {
namespace {

// Column k has about k / columns of the rows, so some are shorter than any rank and some longer.
SparseColumns RandomWeights(size_t rows, size_t columns) {
  Random random(3);
  SparseColumns data;
  for (size_t k = 0; k < columns; ++k) {
    for (uint32_t j = 0; j < rows; ++j) {
      if (random.Uniform() * static_cast<double>(columns) > static_cast<double>(k)) continue;
      data.rows.push_back(j);
      data.values.push_back(0.4 + 2 * random.Uniform());
    }
    data.starts.push_back(data.entries());
  }
  return data;
}

SharedModel RandomRanking(const SparseColumns& weights, size_t rows, size_t rank) {
  SharedModel model{0, 1, false, Random(rank).NormalMatrix(rows, rank), std::vector(rank, 0.0),
                    0, {}};
  model.kind = ModelKind::kRanking;
  model.treatment.ranked = true;
  model.columns = static_cast<double>(weights.columns() - weights.EmptyColumns().size());
  model.ranking = RankingOf(PopularityOf(weights, rows), 0.05, 0.2);
  return model;
}

// As common/model/ranking.h states it, cell by cell.
double LossByCells(const SparseColumns& weights, const SharedModel& model, const Matrix& b) {
  const Matrix scores = Multiply(model.u, Transpose(b));
  const std::vector<double> cell_weights = model.ranking.CellWeights();
  const Matrix of_rows = Multiply(model.u, Transpose(model.u));
  const Matrix of_columns = Multiply(b, Transpose(b));
  double loss = 0;
  for (size_t k = 0; k < weights.columns(); ++k) {
    for (uint32_t j = 0; j < scores.rows() && weights.Column(k).size() > 0; ++j) {
      const auto entry = weights.Find(j, k);
      const double weight = entry ? weights.values[*entry] : 0;
      loss += weight * std::pow(1 - scores(j, k), 2) + cell_weights[j] * std::pow(scores(j, k), 2) +
              model.ranking.ridge * (weight + cell_weights[j]) * (of_rows(j, j) + of_columns(k, k));
    }
  }
  return loss;
}

TEST(RankingErrorTest, LossAndGradientAreThoseOfEveryCellOnEveryTarget) {
  constexpr size_t kItems = 150;
  const SparseColumns weights = RandomWeights(kItems, 70);
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const size_t rank : {1, 5, 16, 27, 70}) {
      SCOPED_TRACE(fmt::format("{}, rank {}", hwy::TargetName(target), rank));
      const SharedModel model = RandomRanking(weights, kItems, rank);
      const RankingError objective(model, {});
      Matrix b;
      Sums sums = Kernel(1, ObjectiveOf).Run(weights, objective.RequestAt(model.u), {.solved = &b});
      const double loss = objective.AddPrior(model.u, sums);
      EXPECT_NEAR(loss, LossByCells(weights, model, b), 1e-10 * loss);
      // From rank 32 on, a round's b is found by a few conjugate gradient steps.
      const double leeway = rank < 32 ? 1e-5 : 5e-3;

      constexpr double kStep = 1e-5;
      const Matrix direction = Random(9).NormalMatrix(kItems, rank);
      const auto loss_at = [&](double step) {
        SharedModel moved = model;
        AddScaled(step, direction, moved.u);
        return LossByCells(weights, moved, Kernel(1, ObjectiveOf).Solve(weights, moved));
      };
      const double slope = (loss_at(kStep) - loss_at(-kStep)) / (2 * kStep);
      EXPECT_NEAR(2 * Dot(sums.rows, direction), slope, leeway * std::abs(slope));
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

// Against the normal equations in full. The lower weight makes them too hard for a few steps.
TEST(RankingErrorTest, AWideModelSolvesExactlyForAFitAndNearlyForARound) {
  constexpr size_t kItems = 600;
  constexpr size_t kRank = 128;
  const SparseColumns weights = RandomWeights(kItems, 12);
  for (const double unobserved : {0.3, 1e-6}) {
    SharedModel model = RandomRanking(weights, kItems, kRank);
    model.ranking = RankingOf(model.ranking.popularity, 1e-3, unobserved);
    const std::vector<double> cell_weights = model.ranking.CellWeights();
    const Matrix exact = Kernel(1, ObjectiveOf).Solve(weights, model);
    Matrix rough;
    Kernel(1, ObjectiveOf)
        .Run(weights, RankingError(model, {}).RequestAt(model.u), {.solved = &rough});
    for (size_t k = 1; k < weights.columns(); ++k) {
      std::vector<double> all = cell_weights;
      Matrix own(kItems, 1);
      for (uint64_t e = weights.starts[k]; e < weights.starts[k + 1]; ++e)
        all[weights.rows[e]] += own(weights.rows[e], 0) = weights.values[e];
      Matrix weighted = model.u;
      ScaleRows(all, weighted);
      Matrix normal = InnerProducts(weighted, model.u);
      AddScaled(model.ranking.ridge * std::reduce(all.begin(), all.end()),
                Diagonal(std::vector<double>(kRank, 1)), normal);
      const Matrix b = Multiply(SymmetricPower(normal, -1), InnerProducts(model.u, own));
      const auto miss = [&](const Matrix& found) {
        Matrix difference(kRank, 1, {found.row(k).begin(), found.row(k).end()});
        AddScaled(-1, b, difference);
        return std::sqrt(Dot(difference, Multiply(normal, difference)) /
                         Dot(b, Multiply(normal, b)));
      };
      EXPECT_LT(miss(exact), 1e-9) << k;
      EXPECT_LT(miss(rough), 2.1e-3) << k;
    }
  }
}

TEST(TopRowsTest, KeepsWhatASortWouldWithTiesToTheEarlierRow) {
  Random random(1);
  std::vector<double> scores(1000);
  for (double& score : scores) score = std::round(20 * random.Uniform());
  std::vector<uint32_t> order(scores.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](uint32_t j) { return scores[j]; });
  const std::vector<uint32_t> held{std::min(order[0], order[3]), std::max(order[0], order[3])};
  std::vector<bool> offered(scores.size(), true);
  offered[order[1]] = false;
  std::erase_if(order, [&](uint32_t j) { return !offered[j] || j == held[0] || j == held[1]; });
  for (const size_t count : {size_t{1}, size_t{7}, size_t{100}, SIZE_MAX}) {
    std::vector<uint32_t> found;
    for (const ScoredRow& item : BestRows(offered, held, count, scores)) found.push_back(item.row);
    EXPECT_THAT(found, testing::ElementsAreArray(order.data(), std::min(count, order.size())));
  }
}

TEST(RankingErrorTest, ThreadsChangeNoBit) {
  const SparseColumns weights = RandomWeights(60, 3000);
  const SharedModel model = RandomRanking(weights, 60, 12);
  const Request request = RankingError(model, {}).RequestAt(model.u);
  const Sums one = Kernel(1, ObjectiveOf).Run(weights, request);
  const Sums three = Kernel(3, ObjectiveOf).Run(weights, request);
  for (const auto block : kBlocks) EXPECT_EQ(one.*block, three.*block);
}

TEST(RecommenderTest, ListsAreThoseOfSortingEveryRow) {
  constexpr size_t kItems = 1300;
  const SparseColumns entries = RandomWeights(kItems, 150);
  Model model;
  model.shared = {3, 2, true, Random(1).NormalMatrix(kItems, 34), std::vector(34, 1.0), 0, {}};
  std::ranges::copy(model.shared.u.row(7), model.shared.u.row(900).begin());  // a tie
  model.b = Random(2).NormalMatrix(entries.columns(), 34);
  std::vector<bool> allowed(kItems, true);
  for (size_t j = 0; j < kItems; j += 11) allowed[j] = false;
  std::vector<uint32_t> columns(entries.columns());
  std::iota(columns.rbegin(), columns.rend(), 0);
  for (const size_t count : {1, 10, 5000}) {
    size_t taken = 0;
    RecommenderOf(model, entries, {allowed})
        .ForEachList(columns, count, 3, [&](size_t i, const RowList& list) {
          std::vector<std::pair<double, uint32_t>> sorted;
          for (uint32_t j = 0; j < kItems; ++j) {
            if (allowed[j] && !entries.Find(j, columns[i]))
              sorted.emplace_back(-model.Predict(j, columns[i]), j);
          }
          std::ranges::sort(sorted);
          sorted.resize(std::min(sorted.size(), count));
          std::vector<std::pair<double, uint32_t>> listed;
          for (const auto [row, score] : list.rows) listed.emplace_back(-score, row);
          EXPECT_EQ(listed, sorted);
          return i == taken++;
        });
    EXPECT_EQ(taken, columns.size());
  }
}

TEST(ListScoresTest, TheCostOfScoringFollowsTheEntries) {
  SparseColumns weights = RandomWeights(30, 2000);
  weights.parts.assign(weights.entries(), 0);
  const auto scored = [&](size_t rows) {
    return weights.columns() - AffordableHits(weights, {0, 1}, rows).EmptyColumns().size();
  };
  EXPECT_EQ(scored(30), weights.columns() - weights.EmptyColumns().size());
  EXPECT_EQ(scored(1'000'000), 67U);
}

TEST(InteractionsTest, HigherValuesWeighMoreWithinBoundsAndEqualOnesWeighOne) {
  const auto weights_of = [](std::vector<double> values) {
    SparseColumns data{
        {0, values.size()}, std::vector<uint32_t>(values.size()), std::move(values), {}};
    return WeighInteractions(data, MeasureInteractions(data)).values;
  };
  EXPECT_THAT(weights_of({0.1, 0, 0.1, -1, 0.1}), testing::ElementsAre(1, 1, 1));
  const std::vector<double> rated = weights_of({1, 2, 3, 4, 5});
  EXPECT_EQ(std::ranges::adjacent_find(rated, std::greater_equal()), rated.end());
  EXPECT_LT(weights_of({1, 1, 1, 1, 1, 1, 1, 1, 1e300}).back(), 2.5);
}

TEST(InteractionFilesTest, PairsNeedNoValueAndTheirLinesAddUp) {
  const std::string both = "a/u=2 b/v=1";
  ExpectCells({
      {"user,item\nu,a\nv,b\nu,a\n", both},
      {",user,item\n0,u,a\n1,v,b\n2,u,a\n", both},
      {"a,u\nb,v\na,u\n", both},
      {"visitor,page\nu,a\nv,b\nu,a\n", both},
      {"user_id,item_id,timestamp\nu,a,1\nv,b,2\nu,a,3\n", both},
      {"user,item,time\nu,a,1700000000.5\nv,b,1700000001\nu,a,1700000002\n", both},
      {"order_date;customer;sku;order_id\n01.05.2024;u;a;7\n02.05.2024;v;b;8\n03.05.2024;u;a;9\n",
       both},
      {"user_id,hotel_id,created_at\nu,a,2024-05-01 10:00\nv,b,2024-05-01 11:00\nu,a,2024-05-02 "
       "10:00\n",
       both},
      {"timestamp,visitorid,event,itemid,transactionid\n1,u,view,a,\n2,v,view,b,\n3,u,buy,a,5\n",
       both},
      {"b,v,2024-05-02\na,u,2024-05-01\na,u,2024-05-03\n", "b/v=1 a/u=2"},
      {"Row ID,Customer ID,Customer Name,Product ID,orderno\n1,u,Al,a,7\n2,v,Bo,b,8\n3,u,Al,a,9\n",
       both},
      {"session_id,item_id\nu,a\nv,b\nu,a\n", both},
      {"customer,product,order_date\nu,a,20240501\n,b,20240501\nv,b,20240502\nu,a,20240503\n",
       both},
      {"iPhone 15,ann\nPixel 8,bob 2\nPixel 8,ann\n",
       "iPhone 15/ann=1 Pixel 8/ann=1 Pixel 8/bob 2=1"},
      {"ann,iPhone 15\nbob,Pixel 8\n", "ann/iPhone 15=1 bob/Pixel 8=1"},
      {"u,a,x\nv,b,y\nu,a,z\n", both, "fields=2,1"},
      {"user,item\nu,Blade Runner 2049\nv,Apollo 13\n", "Blade Runner 2049/u=1 Apollo 13/v=1"},
      {"user,item\nu,a\nu,a\n", "a/u=1", "duplicates=last"},
  });
}

TEST(InteractionFilesTest, AFieldOfNumbersIsStillAValue) {
  ExpectCells({
      {"user,item,time\nu,a,12.5\nv,b,3\n", "a/u=12.5 b/v=3"},
      {"user,item,revenue\nu,a,1700000000\nv,b,1800000000\n", "a/u=1700000000 b/v=1800000000"},
      {"user,item,price,quantity,date\nu,a,9.5,2,2024-05-01\nv,b,1.5,3,2024-05-01\n",
       "a/u=2 b/v=3"},
      {"user,item,BID\nu,a,3\nv,b,4\n", "a/u=3 b/v=4"},
      {"customer,product,sales_to_date\nu,a,3\nv,b,4\n", "a/u=3 b/v=4"},
      {"buyer,seller,rating\nx,a,3\ny,b,4\n", "x/a=3 y/b=4"},
      {"InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID,Country\n"
       "1,A1,Red mug,6,12/1/2010 8:26,2.55,17,UK\n1,B2,Lamp,2,12/1/2010 8:26,3.39,17,UK\n",
       "A1/17=6 B2/17=2"},
      {"a,u,2\na,u,3\n", "a/u=5", "duplicates=sum"},
      {"1,2\n1,\n3,4\n", "1/1=1 2/1=1 3/1=3 1/2=2 3/2=4"},
  });
}

TEST(InteractionFilesTest, AFileThatCouldBeEitherIsRefusedWithTheOption) {
  ExpectRefusals({
      {"1,105\n1,119\n2,105\n", "--fields 1,2 if pairs"},
      {"1,105,1402741403\n1,119,1402468462\n2,105,1401484456\n", "--fields 1,2 if times"},
      {"user,item,liked\nu,a,yes\nv,b,no\n", "--fields item,user"},
      {"user,item,price,weight\nu,a,1,2\nv,b,3,4\n", "ROW,COLUMN)"},
  });
}

TEST(InteractionFilesTest, LaterFilesFollowAChoiceOfTwoFields) {
  const std::string text = "customer,product,discount\nu,a,0\n";
  EXPECT_EQ(
      Cells(Read(text, "", nullptr, Read(text, "fields=product,customer").value().field_order)),
      "a/u=1");
}

TEST(InteractionFilesTest, RepeatsAddUpForRankingUnlessTheyAreRatings) {
  const auto totals = [](const std::string& text, const std::string& flags = "") {
    Table table = TakeColumns(Read(text, flags).value(), {0});
    EXPECT_EQ(AdoptCatalogue({"b", "a"}, false, table).status(), OkStatus());
    return std::pair(table.data.values.back(), TotalsOf(table).values.back());
  };
  const std::string lines = "\nu,a,2\nu,b,1\nu,a,3\nu,a,4\n";
  EXPECT_EQ(totals("user,item,plays" + lines), std::pair(4.0, 9.0));
  EXPECT_EQ(totals("user,item,plays" + lines, "duplicates=last"), std::pair(4.0, 4.0));
  EXPECT_EQ(totals("user,item,rating" + lines), std::pair(4.0, 4.0));
  EXPECT_EQ(totals("user,item,rating\nu,a,1\nu,a,1\n"), std::pair(1.0, 2.0));
}

}  // namespace
}  // namespace fedmc
