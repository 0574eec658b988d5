#include "methods/ranking/ranking_method.h"

#include <algorithm>

#include "common/base/text.h"
#include "methods/ranking/ranking_fit.h"
#include "methods/ranking/ranking_search.h"
#include "methods/ranking/ranking_stages.h"

namespace fedmc::methods {
namespace {

void AddRanking(const FitResult& result, const SearchTrace& search, Json& summary) {
  summary["unobserved_weight"] = result.model.ranking.unobserved;
  if (search.listed_columns == 0) return;
  summary["search_criterion"] = "ndcg";
  summary["holdout_columns"] = static_cast<uint64_t>(search.listed_columns);
  summary["holdout_ndcg"] = search.candidates[search.chosen].ndcg;
  summary["popular_holdout_ndcg"] = search.popular_ndcg;
  for (const Candidate& candidate : search.candidates) {
    summary["search"].push_back({{"lambda", candidate.lambda},
                                 {"rank", candidate.rank},
                                 {"unobserved_weight", candidate.unobserved},
                                 {"holdout_ndcg", candidate.ndcg},
                                 {"compared_ndcg", 1 - candidate.score}});
  }
}

void AnnounceLists(const FitResult& result, const SearchTrace& search) {
  if (search.listed_columns == 0) return;
  const double ndcg = search.candidates[search.chosen].ndcg;
  Log(ndcg > search.popular_ndcg ? Severity::kInfo : Severity::kWarning,
      fmt::format("held-out NDCG@{} {:.4f}, against {:.4f} for the most popular rows",
                  kReportedListLength, ndcg, search.popular_ndcg));
  Info(
      "to skip the search next time: --task ranking --rank {} --lambda {:.2g} --unobserved-weight "
      "{:.2g}",
      result.model.rank(), result.lambda, result.model.ranking.unobserved);
}

std::string JudgeLists(const LoggedRun& log) {
  const Json& summary = log.summary;
  const bool own = log.IsOfANode();
  const Json holdout = own ? summary.value("holdout", Json::object()) : Json();
  const auto ndcg = own ? NumberAt(holdout, "ndcg") : NumberAt(summary, "holdout_ndcg");
  const auto popular =
      own ? NumberAt(holdout, "popular_ndcg") : NumberAt(summary, "popular_holdout_ndcg");
  const double columns =
      (own ? NumberAt(holdout, "columns") : NumberAt(summary, "holdout_columns")).value_or(0);
  if (ndcg && popular && columns > 0) {
    return fmt::format(
        "On the held-out entries of {}{}, NDCG@10 is {:.4f}, against {:.4f} for the most popular "
        "rows: the lists are {}.",
        Count(static_cast<uint64_t>(columns), "column"), own ? " of this node" : "", *ndcg,
        *popular, (1 - kLeastGain) * *ndcg > *popular ? "better" : "no better");
  }
  if (TextAt(summary, "task") == "ranking")
    return "The task is ranking. No lists were scored; `fedmc evaluate` scores them on other "
           "entries.";
  const auto latest = summary.is_null() ? log.Latest("holdout_ndcg") : std::nullopt;
  return latest ? fmt::format("The latest candidate's held-out NDCG@10 is {:.4f}.", *latest) : "";
}

std::string JudgeBenefitOfLists(const LoggedRun& log) {
  if (!log.IsOfANode()) return "";
  const bool scored = NumberAt(log.summary.value("holdout", Json::object()), "columns") > 0;
  return std::string(scored ? "`fedmc gain` tells whether joining helped." : kGainNeedsATest);
}

}  // namespace

bool RankingMethod::Takes(const JobOptions& job, const Snapshot& state) const {
  // Under `auto`, a warm start keeps the earlier run's task.
  return job.ranks() || state.census.treatment.ranked ||
         (job.may_rank() && state.estimate.unobserved > 0);
}

std::vector<Feature> RankingMethod::Needs(const JobOptions& /*job*/) const {
  return {Feature::kRanking};
}

int RankingMethod::HighestRank(const JobOptions& job) const { return job.highest_ranking_rank(); }

Status RankingMethod::Run(const JobOptions& job, Federation& federation, Snapshot& state) const {
  return FitRanking(job, federation, state);
}

void RankingMethod::LeaveToTheNodes(Census& census) const { std::ranges::fill(census.counts, 0); }

Estimate RankingMethod::FinalEstimate(const JobOptions& job, const Snapshot& state) const {
  return FinalRanking(job, state);
}

SharedModel RankingMethod::FinalModel(const Federation& /*federation*/,
                                      const Snapshot& state) const {
  return RankingModelOf(state.estimate.u, state.census, state.census.counts, state.estimate);
}

std::string RankingMethod::ObjectionAsGuide(const EarlierRun& run, const JobOptions& job) const {
  if (!job.rank && job.max_ranking_rank > run.rank && run.rank != JobOptions().max_rank &&
      run.Has(fmt::format("--max-rank {}", run.rank)))
    return fmt::format("--max-rank held it to rank {}", run.rank);
  return !job.unobserved_weight && run.Gave("--unobserved-weight")
             ? "its --unobserved-weight was given, and this one's is to be chosen"
             : "";
}

Status RankingMethod::Summarise(const FinishedFit& fit, Json& summary) const {
  AddRanking(fit.result, fit.state.search, summary);
  return OkStatus();
}

void RankingMethod::Announce(const FinishedFit& fit) const {
  AnnounceLists(fit.result, fit.state.search);
}

bool RankingMethod::Wrote(const LoggedRun& log) const {
  return TextAt(log.summary, "task") == "ranking" || log.Latest("holdout_ndcg");
}

Judgement RankingMethod::Judge(const LoggedRun& log) const {
  return {.accuracy = JudgeLists(log),
          .benefit = JudgeBenefitOfLists(log),
          .advice = AdviseOnDescent(log)};
}

std::vector<Stretch> RankingMethod::Outlook(const JobOptions& job, const Snapshot& state,
                                            int /*round*/) const {
  constexpr double kCandidates = 12;
  constexpr double kCandidate = 8;
  if (state.stage > Stage::kSearch || !job.tunes() || !state.warm.run_id.empty())
    return {{job.tunes() ? kCandidate : 2 * kCandidate}};
  const size_t highest = HighestSearchedRank(job, state.census);
  const auto tried = static_cast<double>(state.search.candidates.size());
  return {{std::max(kCandidates - tried, 0.0) * kCandidate},
          {state.best.rank() < highest ? 3 * kCandidate : kCandidate, highest}};
}

}  // namespace fedmc::methods
