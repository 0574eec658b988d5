#include <algorithm>

#include "bench/baselines/pooled_federation.h"
#include "bench/kernel/reference.h"
#include "common/base/random.h"
#include "server/methods/linear_algebra.h"
#include "server/methods/method.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kRows = 40;

struct NamedJob {
  std::string name;
  JobOptions job;
  double noise = 0.1;
};

std::vector<NamedJob> Jobs() {
  const auto paper = [](const char* method) {
    return JobOptions{.method = method, .rank = 2, .lambda = {}, .iterations = 3};
  };
  JobOptions split = paper("altgdmin");
  split.sample_split = true;
  return {{"SelfTuning", {}},
          {"SelfTuningExact", {}, 0},
          {"AutoRank", {.rank = {}, .lambda = 2}},
          {"AutoLambda", {.rank = 3, .lambda = {}}},
          {"Ridge", {.rank = 2, .lambda = 1}},
          {"NoBiases", {.rank = {}, .lambda = {}, .no_biases = true}},
          {"AltGdMin", paper("altgdmin")},
          {"SampleSplit", split},
          {"AltMin", paper("altmin")},
          {"FactGd", paper("factgd")}};
}

class EveryMethodTest : public testing::TestWithParam<NamedJob> {
 protected:
  Table table = RandomTable(kRows, 60, 2, 0.7, GetParam().noise, 1);
  JobOptions job = GetParam().job;
};

INSTANTIATE_TEST_SUITE_P(Methods, EveryMethodTest, testing::ValuesIn(Jobs()),
                         [](const auto& named) { return named.param.name; });

TEST_P(EveryMethodTest, ResumingAtEveryRoundChangesNothing) {
  const auto undisturbed = MakeMethod(job, kRows);
  PooledFederation smooth(table, 1, job.max_rounds);
  ASSERT_OK(undisturbed->Run(smooth));

  // Every second call of Sum saves the method and kills it.
  const ScratchFolder folder;
  PooledFederation bumpy(table, 1, job.max_rounds);
  auto method = MakeMethod(job, kRows);
  const auto persist = [&](Archive& archive) { method->Persist(archive); };
  bool kill = false;
  bumpy.before_sum = [&](const Request& /*request*/, const RoundNote& /*note*/) {
    kill = !kill;
    if (!kill) return OkStatus();
    RETURN_IF_ERROR(SaveArchive(folder / "state", kCheckpointFormat, persist));
    return absl::CancelledError();
  };
  while (absl::IsCancelled(method->Run(bumpy))) {
    method = MakeMethod(job, kRows);
    ASSERT_OK(LoadArchive(folder / "state", kCheckpointFormat, persist));
  }
  EXPECT_EQ(bumpy.rounds_left(), smooth.rounds_left());
  EXPECT_EQ(method->Result().model.u, undisturbed->Result().model.u);
  EXPECT_EQ(method->Result().search.errors, undisturbed->Result().search.errors);
}

TEST_P(EveryMethodTest, AnyBudgetOfRoundsGivesAValidModel) {
  for (job.max_rounds = 1; job.max_rounds <= 45; ++job.max_rounds) {
    const auto method = MakeMethod(job, kRows);
    PooledFederation federation(table, 1, job.max_rounds);
    const Status status = method->Run(federation);
    ASSERT_TRUE(status.ok() || IsOutOfRounds(status)) << status;
    const FitResult result = method->Result();
    EXPECT_TRUE(result.model.IsValid()) << job.max_rounds;
    EXPECT_EQ(result.model.u.rows(), kRows);
    EXPECT_TRUE(status.ok() || result.stop_reason == "max_rounds");
  }
}

TEST(AltGdMinTest, SampleSplittingUsesEachOfTheSubsetsOnce) {
  Table table = RandomTable(kRows, 60, 2, 0.9, 0, 1);
  PooledFederation federation(table, 1, 100);
  std::vector<uint32_t> used;
  federation.before_sum = [&](const Request& request, const RoundNote& note) {
    if (note.phase == "fit")
      used.insert(used.end(), {request.split.solve.begin, request.split.score.begin});
    EXPECT_TRUE(note.phase == "setup" || request.split.parts == 7);
    return OkStatus();
  };
  ASSERT_OK(
      MakeMethod(
          {.method = "altgdmin", .rank = 2, .lambda = {}, .iterations = 3, .sample_split = true},
          kRows)
          ->Run(federation));
  EXPECT_THAT(used, testing::ElementsAre(1, 4, 2, 5, 3, 6));
}

TEST(AltGdMinTest, MuEvensOutTheRowsOfTheStart) {
  Table table = RandomTable(kRows, 60, 2, 0.9, 0, 1);
  const auto longest_row = [&](double mu) {
    const auto method = MakeMethod(
        {.method = "altgdmin", .rank = 2, .lambda = {}, .power_iterations = 5, .mu = mu}, kRows);
    PooledFederation federation(table, 1, 6);
    EXPECT_TRUE(IsOutOfRounds(method->Run(federation)));
    return LongestRow(method->Result().model.u);
  };
  EXPECT_LT(longest_row(0.5), 0.8 * longest_row(0));
}

TEST(LinearAlgebraTest, OrthonormaliseCopesWithDependentColumns) {
  const Matrix tall = Random(1).NormalMatrix(50, 3);
  for (const Matrix& input : {tall, SelectColumns(tall, {0, 1, 0}), Matrix(50, 3)}) {
    const Matrix q = Orthonormalise(input);
    Matrix error = InnerProducts(q, q);
    AddScaled(-1, Diagonal({1, 1, 1}), error);
    EXPECT_LT(Norm(error), 1e-13);
  }
}

TEST(LinearAlgebraTest, SubspaceDistanceIsTheSineOfTheAngle) {
  for (const double angle : {1.0, 1e-12}) {
    const Matrix turned(2, 1, {3 * std::cos(angle), 3 * std::sin(angle)});
    EXPECT_NEAR(SubspaceDistance(Matrix(2, 1, {3, 0}), turned), std::sin(angle), 1e-9 * angle);
  }
}

TEST(LinearAlgebraTest, ProductsMatchTheirDefinition) {
  for (const size_t width : {1, 7, 8, 21, 70}) {
    const Matrix tall = Random(1).NormalMatrix(103, width);
    const Matrix small = Random(2).NormalMatrix(width, width + 2);
    const Matrix product = Multiply(tall, small);
    const Matrix inner = InnerProducts(tall, product);
    for (size_t c = 0; c < width + 2; ++c) {
      const Matrix column = SelectColumns(product, {c});
      EXPECT_NEAR(column(102, 0),
                  Dot(SelectColumns(Transpose(tall), {102}), SelectColumns(small, {c})), 1e-10);
      EXPECT_NEAR(inner(width - 1, c), Dot(SelectColumns(tall, {width - 1}), column), 1e-10);
    }
  }
}

}  // namespace
}  // namespace fedmc
