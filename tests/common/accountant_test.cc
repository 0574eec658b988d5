#include "common/privacy/accountant.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/privacy/ledger.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// From the definition: the mass by which one normal density exceeds e^epsilon times its
// neighbour's.
double DeltaByIntegration(double multiplier, double epsilon) {
  constexpr double kStep = 1e-4;
  const auto density = [](double x) {
    return std::exp(-x * x / 2) / std::sqrt(2 * std::numbers::pi);
  };
  double delta = 0;
  for (int i = -100'000; i < 200'000; ++i) {
    const double x = i * kStep;
    delta += kStep * std::max(density(x - 1 / multiplier) - std::exp(epsilon) * density(x), 0.0);
  }
  return delta;
}

TEST(AccountantTest, AgreesWithAnAccountantOfPrivacyLossDistributions) {
  EXPECT_NEAR(EpsilonOf(20 * CostOf(5), 1e-5), 3.8486, 1e-4);
}

TEST(AccountantTest, AgreesWithTheDefinition) {
  for (const double multiplier : {0.3, 1.0, 4.0, 50.0}) {
    for (const double delta : {1e-3, 1e-5, 1e-9}) {
      EXPECT_NEAR(DeltaByIntegration(multiplier, EpsilonOf(CostOf(multiplier), delta)), delta,
                  1e-4 * delta);
    }
  }
}

TEST(AccountantTest, IsTighterThanTheClosedForms) {
  constexpr double kDelta = 1e-5;
  for (const double multiplier : {5.0, 20.0, 100.0}) {
    const double epsilon = EpsilonOf(CostOf(multiplier), kDelta);
    const double classical = std::sqrt(2 * std::log(1.25 / kDelta)) / multiplier;
    const double rho = CostOf(multiplier) / 2;
    EXPECT_LT(epsilon, classical);
    EXPECT_LT(epsilon, rho + 2 * std::sqrt(rho * std::log(1 / kDelta)));
    EXPECT_GT(epsilon, classical / 2);
  }
  // At epsilon 0, delta is the total variation between the two normals.
  const double variation = std::erf(0.01 / 2 / std::sqrt(2.0));
  EXPECT_EQ(EpsilonOf(CostOf(100), 1.001 * variation), 0);
  EXPECT_GT(EpsilonOf(CostOf(100), 0.999 * variation), 0);
}

TEST(AccountantTest, TheBudgetIsTheInverseOverTheWholeRange) {
  for (const double epsilon : {kLeastEpsilon, 1.0, 10.0, kMostEpsilon}) {
    for (const double delta : {kLeastDelta, kUsualDelta, kMostDelta}) {
      EXPECT_NEAR(EpsilonOf(BudgetOf(epsilon, delta), delta), epsilon, 1e-9 * epsilon);
      EXPECT_DOUBLE_EQ(ShownEpsilon(BudgetOf(epsilon, delta) * (1 - 1e-9), delta), epsilon);
    }
  }
  EXPECT_EQ(EpsilonOf(0, kUsualDelta), 0);
  EXPECT_EQ(EpsilonOf(1e300, kUsualDelta), INFINITY);
}

TEST(LedgerTest, KeepsItsDrawsAndDropsOnlyAHalfWrittenOne) {
  const ScratchFolder folder;
  for (const Draw& draw : {Draw{"a", "1", 2}, Draw{"b", "2", 4}}) {
    ASSERT_OK(Ledger::Open(folder / "ledger").value().Add(draw));
    std::ofstream(folder / "ledger", std::ios::app) << "{\"format_ver";
  }
  const Ledger ledger = Ledger::Open(folder / "ledger").value();
  EXPECT_EQ(ledger.Cost(), 0.25 + 0.0625);
  EXPECT_EQ(ledger.CostOfRun("b"), 0.0625);
  EXPECT_TRUE(ledger.Has("1") && !ledger.Has("3"));
}

TEST(LedgerTest, DropsAnyStartOfALineButNeverAWholeOne) {
  const ScratchFolder folder;
  ASSERT_OK(
      Ledger::Open(folder / "ledger").value().Add({std::string(32, 'r'), std::string(32, 'd'), 2}));
  const std::string line = ReadFile(folder / "ledger").value();
  const auto cost_with = [&](const std::string& tail) {
    const Path path = folder.Write("ledger", line + tail);
    if (!Ledger::Open(path).ok()) return -1.0;
    return Ledger::Open(path).value().Cost();
  };
  for (size_t size = 0; size < line.size() - 1; ++size)
    EXPECT_EQ(cost_with(line.substr(0, size)), 0.25) << size;
  EXPECT_EQ(cost_with(line.substr(0, line.size() - 1)), 0.5);
  EXPECT_EQ(cost_with(std::string(40, '\0')), 0.25);
  EXPECT_EQ(cost_with(std::string(line.size(), '\0')), -1);
  EXPECT_EQ(cost_with("junk"), -1);
}

TEST(LedgerTest, NodesThatShareOneKeepTheirOwnAccounts) {
  const ScratchFolder folder;
  ASSERT_OK(Ledger::Open(folder / "ledger", "north").value().Add({"run", "1", 2}));
  ASSERT_OK(Ledger::Open(folder / "ledger", "south").value().Add({"run", "2", 4}));
  EXPECT_EQ(Ledger::Open(folder / "ledger", "north").value().Cost(), 0.25);
}

TEST(LedgerTest, ADamagedOneIsNeverTakenForAnEmptyOne) {
  const ScratchFolder folder;
  for (const char* text :
       {"junk\n", "{\"format_version\": 1}\n",
        R"({"format_version": 1, "node": "", "run_id": "a", "draw": "1", "noise_multiplier": -1})"
        "\n"}) {
    EXPECT_TRUE(FailsWith(Ledger::Open(folder.Write("ledger", text)).status(), "ledger"));
    EXPECT_EQ(ReadFile(folder / "ledger").value(), text);
  }
}

}  // namespace
}  // namespace fedmc
