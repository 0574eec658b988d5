#include "methods/table/table_stage.h"

#include "methods/seam/forwarding_federation.h"
#include "methods/table/ensemble.h"
#include "methods/table/survey.h"
#include "methods/table/turns.h"
#include "methods/values/stages.h"

namespace fedmc::methods {
namespace {

// Keeps the model of a review, against which the mixtures are weighed later.
class ReviewKeeper final : public ForwardingFederation {
 public:
  ReviewKeeper(Federation& federation, SharedModel& reviewed)
      : ForwardingFederation(federation), reviewed_(reviewed) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    if (request.review()) reviewed_ = request.model;
    return inner().Sum(request, note);
  }

 private:
  SharedModel& reviewed_;
};

bool MayBeATable(const JobOptions& job, const Census& census) {
  return job.insists_on_mixture() || job.of_records || census.treatment.units == Side::kRows;
}

bool WantsMixture(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (!MayBeATable(job, state.census)) return false;
  const SearchTrace& search = state.search;
  const bool is_exact =
      !search.candidates.empty() && search.held_out &&
      search.candidates[search.chosen].score < kTableRules.exact_share * search.candidates[0].score;
  if (is_exact && !job.insists_on_mixture()) return false;
  std::string objection = ObjectionToMixture(state.census);
  if (!federation.Offers(Feature::kMixtures) && !job.insists_on_mixture())
    objection = "a node's policy or release does not allow one";
  const bool lacks_rounds =
      objection.empty() && job.max_rounds - federation.round() < kTableRules.rounds;
  if (lacks_rounds) objection = fmt::format("it needs {} more of --max-rounds", kTableRules.rounds);
  if (lacks_rounds && job.insists_on_mixture()) state.stop_reason = StopReason::kMaxRounds;
  if (!objection.empty() && (job.insists_on_mixture() || job.of_records)) {
    federation.Remark(
        "no_mixture",
        fmt::format("the table gets factors alone, with no mixture, since {}; each site's local "
                    "stage corrects for its own means",
                    objection),
        job.insists_on_mixture() || lacks_rounds ? Severity::kWarning : Severity::kInfo);
  }
  return objection.empty();
}

Status RunFactorStage(const JobOptions& job, Federation& federation, Snapshot& state) {
  ReviewKeeper keeper(federation, state.table.reviewed);
  RETURN_IF_ERROR(RunValuesStage(job, MayBeATable(job, state.census) ? keeper : federation, state));
  if (state.stage != Stage::kDone) return OkStatus();
  if (WantsMixture(job, federation, state)) {
    state.stage = Stage::kTable;
  } else {
    state.table = {};
  }
  return OkStatus();
}

void BeginSiteOffsets(Mixture& mixture) {
  std::vector<Member> members = mixture.Members();
  members[0].shifted = true;
  mixture.SetMembers(members);
  mixture.site_variances.assign(mixture.size(), kTableRules.first_site_variance);
  mixture.case_mix = kTableRules.first_site_variance;
}

Status FitFirstMember(const JobOptions& job, Federation& federation, const Census& census,
                      TableProgress& table) {
  table.mixture.SetMembers({FirstMember(table)});
  for (int turns = 1; turns <= kTableRules.most_anchor_turns; ++turns) {
    ASSIGN_OR_RETURN(const Turn turn, TakeTurn(federation, census, kTableHoldOut, "normal", table));
    if (turns == kTableRules.turns_before_sites && table.mixture.own_units &&
        (turn.sites_differ || job.site_offsets == "on")) {
      BeginSiteOffsets(table.mixture);
    } else if (turns >= kTableRules.turns_before_sites &&
               turn.change < kTableRules.settled_change) {
      break;
    }
  }
  return OkStatus();
}

Status SearchMixtures(const JobOptions& job, Federation& federation, const Census& census,
                      TableProgress& table) {
  AddMixtures(census, job.seed, table);
  for (int turn = 0; turn < kTableRules.search_turns && table.mixture.members.rows() > 1; ++turn)
    RETURN_IF_ERROR(TakeTurn(federation, census, kTableHoldOut, "mixture", table).status());
  const bool has_factors = table.reviewed.u.rows() > 0;
  const auto score = [&](bool review) {
    return federation.Sum({GroupScoresAsk{{}, review},
                           WithMixture(has_factors ? table.reviewed : census.BlankModel(0, false),
                                       census, table.mixture),
                           kTableHoldOut},
                          {review ? "review" : "mixture"});
  };
  ASSIGN_OR_RETURN(const Sums scores, score(/*review=*/false));
  ChooseGroups(scores, table);
  return has_factors ? score(/*review=*/true).status() : OkStatus();
}

Status RefitMixtures(Federation& federation, const Census& census, TableProgress& table) {
  PrepareRefit(census, table);
  for (int turn = 0; turn < kTableRules.refit_turns; ++turn)
    RETURN_IF_ERROR(TakeTurn(federation, census, {}, "mixture", table).status());
  return OkStatus();
}

}  // namespace

Status RunTableStage(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (state.stage != Stage::kTable) return RunFactorStage(job, federation, state);
  // A step that fails is taken again from its start.
  TableProgress table = state.table;
  const Census& census = state.census;
  // Without a node, other pairs and rows may be rare.
  if (table.nodes != census.nodes) table = {.reviewed = std::move(table.reviewed)};
  if (table.step == TableProgress::kSurvey && !ObjectionToMixture(census).empty()) {
    state.table = {};
    state.stage = Stage::kDone;
    return OkStatus();
  }
  RETURN_IF_ERROR(
      table.step == TableProgress::kSurvey   ? SurveyTable(job, federation, census, table)
      : table.step == TableProgress::kAnchor ? FitFirstMember(job, federation, census, table)
      : table.step == TableProgress::kSearch ? SearchMixtures(job, federation, census, table)
                                             : RefitMixtures(federation, census, table));
  table.step = static_cast<TableProgress::Step>(table.step + 1);
  if (table.mixture.empty()) table = {};
  if (table.mixture.empty() || table.step == TableProgress::kFitted) {
    table.reviewed = {};
    state.stage = Stage::kDone;
  }
  state.table = std::move(table);
  return OkStatus();
}

}  // namespace fedmc::methods
