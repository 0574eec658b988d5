#include "methods/ranking/ranking_search.h"

#include <algorithm>
#include <cmath>

#include "methods/ranking/ranking_fit.h"
#include "methods/ranking/rules.h"

namespace fedmc::methods {
namespace {

struct Setting {
  size_t rank = 0;
  double unobserved = 0;
  double share_of_edge = 0;  // the ridge, unless the job gives it
};

// Moves one setting at a time, for as long as the lists get better. Unless that is costly, every
// candidate has a start of its own, so that none gains from the rounds of those before it.
class RankingSearch {
 public:
  RankingSearch(const JobOptions& job, Federation& federation, Snapshot& state)
      : job_(job),
        federation_(federation),
        state_(state),
        trace_(state.search),
        fit_(job, state.census, /*holds_out=*/true),
        highest_rank_(HighestSearchedRank(job, state.census)) {}

  Status Run() {
    const size_t first_rank = job_.rank ? highest_rank_ : kRankingRules.first_rank;
    RETURN_IF_ERROR(Try({std::min(first_rank, highest_rank_),
                         job_.unobserved_weight.value_or(kUsualUnobserved), kUsualShareOfEdge},
                        0)
                        .status());
    if (trace_.listed_columns < kRankingRules.fewest_listed_columns) return OkStatus();
    RETURN_IF_ERROR(TuneWeights());
    // The first doubling is cheap, and the weights are tuned again after it.
    ASSIGN_OR_RETURN(std::optional<double> gain, Widen(2, 1, kRankingRules.least_first_rank_gain));
    if (!gain) return OkStatus();
    RETURN_IF_ERROR(TuneWeights());
    if (*gain > kRankingRules.leap_gain) {
      ASSIGN_OR_RETURN(gain, Widen(kRankingRules.leap, 1 / kRankingRules.ridge_step_in_a_leap,
                                   kRankingRules.least_rank_gain));
      if (gain) return OkStatus();
    }
    bool outgrown = false;  // whether the rank has come to matter more since the ridge was chosen
    do {
      ASSIGN_OR_RETURN(gain, Widen(2, 1, kRankingRules.least_rank_gain));
      outgrown = outgrown || gain > kRankingRules.large_rank_gain;
    } while (gain);
    if (!outgrown || job_.lambda) return OkStatus();
    return Walk(&Setting::share_of_edge, 1 / kRankingRules.last_ridge_step).status();
  }

 private:
  // Multiplies the rank and the ridge. Returns the share that the lists gained, if it moved there.
  StatusOr<std::optional<double>> Widen(size_t of_rank, double of_ridge, double least_gain) {
    if (at_.rank >= highest_rank_) return std::nullopt;
    Setting wider = at_;
    wider.rank = std::min(of_rank * at_.rank, highest_rank_);
    wider.share_of_edge *= of_ridge;
    const double before = ndcg_;
    ASSIGN_OR_RETURN(const bool better, Try(wider, least_gain));
    return better ? std::optional(ndcg_ / before - 1) : std::nullopt;
  }

  bool IsCostly(const Setting& setting) const {
    return state_.census.rows() * setting.rank >= kRankingRules.costly_cells;
  }

  Status TuneWeights() {
    if (!job_.unobserved_weight)
      RETURN_IF_ERROR(Climb(&Setting::unobserved, kRankingRules.unobserved_step));
    return job_.lambda ? OkStatus() : Climb(&Setting::share_of_edge, kRankingRules.ridge_step);
  }

  Status Climb(double Setting::*member, double step) {
    ASSIGN_OR_RETURN(const bool rose, Walk(member, step));
    return rose ? OkStatus() : Walk(member, 1 / step).status();
  }

  // Returns whether it took any step.
  StatusOr<bool> Walk(double Setting::*member, double factor) {
    for (int steps = 0; steps < kRankingRules.most_steps; ++steps) {
      Setting next = at_;
      next.*member *= factor;
      ASSIGN_OR_RETURN(const bool better, Try(next, kRankingRules.least_gain));
      if (!better) return steps > 0;
    }
    return true;
  }

  // Moves to `setting` if its lists are better by the share `least_gain`, and returns whether so.
  StatusOr<bool> Try(const Setting& setting, double least_gain) {
    const double ridge =
        job_.lambda.value_or(setting.share_of_edge * fit_.NoiseEdge(setting.unobserved));
    const auto is_this = [&](const Candidate& candidate) {
      const auto near = [](double a, double b) { return std::abs(a - b) <= 1e-9 * a; };
      return static_cast<size_t>(candidate.rank) == setting.rank && near(candidate.lambda, ridge) &&
             near(candidate.unobserved, setting.unobserved);
    };
    const auto tried = std::ranges::find_if(trace_.candidates, is_this) - trace_.candidates.begin();
    const bool is_new = tried == std::ssize(trace_.candidates);
    // One that was tried before this search's latest has lost to it, or to one that it beat.
    if (!is_new && tried <= latest_) return false;
    if (is_new) RETURN_IF_ERROR(FitAndScore(setting, ridge));
    latest_ = tried;
    const double ndcg = 1 - trace_.candidates[tried].score;
    const bool better = tried == 0 || ndcg > (1 + least_gain) * ndcg_;
    if (better) {
      at_ = setting;
      ndcg_ = ndcg;
    }
    if (!is_new) return better;
    if (better) {
      trace_.chosen = static_cast<int32_t>(tried);
      state_.best = std::move(state_.estimate);
    }
    state_.estimate = BlankEstimate(state_.census.rows(), /*offsets=*/false);
    federation_.Keep(state_);
    return better;
  }

  Status FitAndScore(const Setting& setting, double ridge) {
    Estimate& estimate = state_.estimate =
        BlankRanking(state_.census.rows(), setting.rank, ridge, setting.unobserved);
    if (IsCostly(setting) && state_.best.rank() == setting.rank) {
      estimate.u = state_.best.u;
      const double growth =
          std::pow(state_.best.unobserved / setting.unobserved, kRankingRules.growth_of_factors);
      for (double& cell : estimate.u.cells()) cell *= growth;
    } else {
      RETURN_IF_ERROR(fit_.Start(federation_, estimate).status());
    }
    RETURN_IF_ERROR(
        fit_.Improve(federation_, "search", kRankingRules.candidate_rounds,
                     IsCostly(setting) ? kRankingRules.enough_if_costly : kRankingRules.enough,
                     estimate)
            .status());
    return fit_.Record(federation_, estimate, /*review=*/false, trace_);
  }

  const JobOptions& job_;
  Federation& federation_;
  Snapshot& state_;
  SearchTrace& trace_;
  RankingFit fit_;
  size_t highest_rank_;
  Setting at_;
  double ndcg_ = 0;        // compared, of `at_`
  ptrdiff_t latest_ = -1;  // the last candidate that this search has come to
};

}  // namespace

// Past the ceiling for values, the columns must well outnumber the factors, or U would span them.
size_t HighestSearchedRank(const JobOptions& job, const Census& census) {
  const int by_columns = static_cast<int>(std::min<double>(census.columns / 2, kMaxRank));
  return census.FeasibleRank(
      job.rank.value_or(std::min(job.max_ranking_rank, std::max(job.max_rank, by_columns))));
}

Status SearchRanking(const JobOptions& job, Federation& federation, Snapshot& state) {
  return RankingSearch(job, federation, state).Run();
}

}  // namespace fedmc::methods
