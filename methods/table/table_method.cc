#include "methods/table/table_method.h"

#include "methods/table/table_rounds.h"
#include "methods/table/table_stage.h"
#include "methods/values/stages.h"
#include "methods/values/values_report.h"

namespace fedmc::methods {
namespace {

std::string DescribeMixture(const Json& facts) {
  const auto factors = NumberAt(facts, "factor_holdout_error");
  const auto has = [&](const char* key) {
    return facts.is_object() && facts.value(key, Json()) == true;
  };
  return fmt::format(
      "mixtures of normal distributions{}{}: held-out RMSE {:.4g} standard deviations within "
      "sites, against {:.4g} for one normal distribution{}",
      has("site_offsets") ? ", with site offsets" : "",
      has("repeated_visits") ? ", over repeated visits" : "",
      NumberAt(facts, "holdout_error").value_or(0),
      NumberAt(facts, "normal_holdout_error").value_or(0),
      factors ? fmt::format(" and {:.4g} for the factors alone", *factors) : "");
}

}  // namespace

bool TableMethod::Takes(const JobOptions& job, const Snapshot& state) const {
  return job.may_use_mixture() &&
         (job.insists_on_mixture() || state.census.rows() <= kMostTableRows);
}

std::vector<Feature> TableMethod::Needs(const JobOptions& job) const {
  return job.insists_on_mixture() ? std::vector{Feature::kMixtures} : std::vector<Feature>();
}

Status TableMethod::Run(const JobOptions& job, Federation& federation, Snapshot& state) const {
  return RunStages(job, federation, RunTableStage, state);
}

SharedModel TableMethod::FinalModel(const Federation& federation, const Snapshot& state) const {
  SharedModel factors = ValuesMethod::FinalModel(federation, state);
  if (state.table.step != TableProgress::kFitted) return factors;
  return WithMixture(std::move(factors), state.census, state.table.mixture);
}

Status TableMethod::Summarise(const FinishedFit& fit, Json& summary) const {
  RETURN_IF_ERROR(ValuesMethod::Summarise(fit, summary));
  const Mixture& mixture = fit.result.model.mixture;
  if (mixture.empty()) return OkStatus();
  const TableProgress& table = fit.state.table;
  const std::vector<Member> members = mixture.Members();
  size_t drawn_components = 0;
  for (const Member& member : members)
    drawn_components = std::max(drawn_components, member.drawn ? member.components.size() : 0);
  Json& facts =
      summary["mixture"] = {{"variables", mixture.size()},
                            {"people", static_cast<uint64_t>(table.people)},
                            {"members", members.size()},
                            {"components", mixture.components.rows()},
                            {"drawn_members", std::ranges::count(members, true, &Member::drawn)},
                            {"drawn_components", drawn_components},
                            {"factor_weight", mixture.factor_weight},
                            {"site_offsets", members[0].shifted},
                            {"repeated_visits", table.has_visits},
                            {"hidden_pairs", mixture.hidden_pairs.size() / 2},
                            {"holdout_error", table.error},
                            {"normal_holdout_error", table.normal_error}};
  if (table.factor_error > 0) facts["factor_holdout_error"] = table.factor_error;
  return OkStatus();
}

void TableMethod::Announce(const FinishedFit& fit) const {
  ValuesMethod::Announce(fit);
  Json summary;
  if (Summarise(fit, summary).ok() && summary.contains("mixture"))
    Info("{}", DescribeMixture(summary["mixture"]));
}

bool TableMethod::Wrote(const LoggedRun& log) const { return log.summary.contains("mixture"); }

Judgement TableMethod::Judge(const LoggedRun& log) const {
  Judgement judgement = ValuesMethod::Judge(log);
  judgement.treatments = DescribeTreatments(
      log, fmt::format("The model also has {}.", DescribeMixture(log.summary["mixture"])));
  return judgement;
}

std::vector<Stretch> TableMethod::Outlook(const JobOptions& job, const Snapshot& state,
                                          int round) const {
  constexpr double kMixtures = 70;
  if (state.stage == Stage::kTable)
    return {{state.table.step < TableProgress::kRefit ? kMixtures : kMixtures / 4}};
  std::vector<Stretch> left = ValuesMethod::Outlook(job, state, round);
  left.push_back({kMixtures});
  return left;
}

}  // namespace fedmc::methods
