#include "cli/gain/gain_facts.h"

#include <nlohmann/json.hpp>

namespace fedmc::cli {

std::string Judge(const Gain& gain) {
  const double joined = gain.federated.Error();
  const double alone = gain.alone.Error();
  std::string verdict =
      !gain.beyond_chance ? "Joining made no difference that these entries can show."
      : joined < alone
          ? fmt::format("Joining helped: it removed {:.1f}% of the error.",
                        100 * (1 - joined / alone))
          : fmt::format("Joining did not help: the error is {:.1f}% higher than alone.",
                        100 * (joined / alone - 1));
  if (joined >= gain.means.Error())
    verdict += " The model is no better than this node's own means.";
  return verdict;
}

std::string Judge(const RankingGain& gain) {
  const double joined = gain.federated.ndcg;
  std::string verdict = !gain.beyond_chance
                            ? "Joining made no difference that these entries can show."
                            : fmt::format("Joining {}: NDCG@{} is {:.4f}, against {:.4f} alone.",
                                          joined > gain.alone.ndcg ? "helped" : "did not help",
                                          kReportedListLength, joined, gain.alone.ndcg);
  if (joined <= gain.federated.popular_ndcg)
    verdict += " The lists are no better than the most popular rows.";
  return verdict;
}

Json FactsOf(const Gain& gain) {
  return {{"entries", gain.federated.entries()},
          {"federated_error", gain.federated.Error()},
          {"alone_error", gain.alone.Error()},
          {"means_error", gain.means.Error()},
          {"unit", gain.in_spreads ? "standard deviations" : "the data's"},
          {"federated_rmse", gain.federated.Rmse()},
          {"alone_rmse", gain.alone.Rmse()},
          {"beyond_chance", gain.beyond_chance},
          {"by_time", gain.by_time},
          {"verdict", Judge(gain)}};
}

Json FactsOf(const RankingGain& gain) {
  return {{"columns", gain.columns},
          {"federated_error", 1 - gain.federated.ndcg},
          {"alone_error", 1 - gain.alone.ndcg},
          {"unit", fmt::format("1 - NDCG@{}", kReportedListLength)},
          {"federated_ndcg", gain.federated.ndcg},
          {"alone_ndcg", gain.alone.ndcg},
          {"popular_ndcg", gain.federated.popular_ndcg},
          {"beyond_chance", gain.beyond_chance},
          {"by_time", gain.by_time},
          {"verdict", Judge(gain)}};
}

}  // namespace fedmc::cli
