#include "node/privacy/budget.h"

#include <algorithm>
#include <cmath>

#include "common/privacy/accountant.h"

namespace fedmc::node {
namespace {

// Two machines may round the same budget differently.
constexpr double kRounding = 1 + 1e-12;

double Announced(const v1::Job& job) {
  return BudgetOf(job.privacy().epsilon(), job.privacy().delta());
}

bool Allows(const Policy& policy, double cost) {
  return policy.max_epsilon == 0 ||
         cost <= BudgetOf(policy.max_epsilon, policy.max_delta) * kRounding;
}

}  // namespace

std::optional<Objection> CheckBudget(const v1::Job& job, const Policy& policy,
                                     const Ledger& ledger) {
  if (policy.max_epsilon == 0) return std::nullopt;
  const double others = ledger.Cost() - ledger.CostOfRun(job.run_id());
  if (job.privacy().epsilon() <= policy.max_epsilon && Allows(policy, others + Announced(job)))
    return std::nullopt;
  const double left = BudgetOf(policy.max_epsilon, policy.max_delta) - others;
  const double fits = std::min(EpsilonOf(left, job.privacy().delta()), policy.max_epsilon);
  return Objection{
      v1::Refusal::MAX_EPSILON,
      fmt::format("the job asks for epsilon {} at delta {}, and {}. That leaves room for {}",
                  job.privacy().epsilon(), job.privacy().delta(), DescribeSpending(policy, ledger),
                  fits < kLeastEpsilon
                      ? "no job"
                      : fmt::format("--epsilon {}", std::floor(fits * 100 + 1e-9) / 100))};
}

std::optional<Objection> CheckDraw(const v1::Job& job, double multiplier, const Policy& policy,
                                   const Ledger& ledger) {
  const double cost = CostOf(multiplier);
  if (!(ledger.CostOfRun(job.run_id()) + cost <= Announced(job) * kRounding)) {
    return Objection{
        v1::Refusal::MAX_EPSILON,
        fmt::format("the center asked for more than the epsilon of {} that it announced",
                    job.privacy().epsilon())};
  }
  if (Allows(policy, ledger.Cost() + cost)) return std::nullopt;
  return Objection{v1::Refusal::MAX_EPSILON,
                   "the next sum is over the budget: " + DescribeSpending(policy, ledger)};
}

std::string DescribeSpending(const Policy& policy, const Ledger& ledger) {
  return fmt::format("this node has spent epsilon {} at delta {} over all its private runs; {}",
                     ShownEpsilon(ledger.Cost(), policy.max_delta), policy.max_delta,
                     policy.max_epsilon > 0
                         ? fmt::format("policy.max_epsilon is {}", policy.max_epsilon)
                         : "no policy.max_epsilon limits that");
}

}  // namespace fedmc::node
