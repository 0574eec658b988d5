#include "node/families/table/table_family.h"

#include <map>
#include "common/sums/spread_sums.h"
#include "node/data/majority.h"
#include "node/families/table/forecasts.h"
#include "node/families/table/group_scores.h"
#include "node/families/table/moment_sums.h"
#include "node/families/table/site.h"
#include "node/families/table/site_units.h"
#include "node/families/table/table_scorer.h"
#include "node/model/hold_out.h"
#include "node/screening/comparison.h"

namespace fedmc::node {
namespace {

// The factors would lend such a row the variation of the shared ones.
void FindFlatRows(const SparseColumns& data, const Workspace& work, const SharedModel& shared,
                  SiteFit& site) {
  std::map<uint32_t, std::vector<double>> values;
  const std::vector<bool> withheld = shared.withholding.Marks(shared.u.rows());
  for (uint64_t e = 0; e < data.entries(); ++e) {
    const uint32_t j = data.rows[e];
    if (withheld[j] && !IsLevelRow(work.entries.levels(), j)) values[j].push_back(data.values[e]);
  }
  std::vector<double> cells;
  for (const auto& [j, own] : values) {
    if (static_cast<double>(own.size()) < kFewestForSpread || !MajorityOf(own)) continue;
    ValueMoments moments;
    for (const double value : own) moments.Add(value);
    site.flat_rows.push_back(j);
    cells.insert(cells.end(), {moments.Mean(), moments.Deviation()});
  }
  site.flat_moments = Matrix(site.flat_rows.size(), 2, cells);
}

// To a model whose factors have been solved on the same entries.
void AddForecasts(const SparseColumns& data, PartRange parts, const Workspace& work, Model& model) {
  Site site(model.shared, work.entries.table(), data, parts, /*for_sums=*/false);
  site.fit.unmeasured = std::move(model.sites[0].unmeasured);
  if (!model.shared.withholding.rows.empty())
    FindFlatRows(data.InParts(parts), work, model.shared, site.fit);
  model.forecasts = ForecastRecords(
      model, site.layout, site.fit, site.histories, data.columns(),
      [&](uint32_t k) { return model.FitOf(k); }, work.threads);
  model.sites = {std::move(site.fit)};
}

}  // namespace

bool TableFamily::Answers(const Request& request) const {
  return request
      .Is<SiteUnitsAsk, PairCountsAsk, ComponentWeightsAsk, ComponentMomentsAsk, GroupScoresAsk>();
}

StatusOr<Sums> TableFamily::Answer(const Request& request, const Request& /*as_sent*/,
                                   Workspace& work) const {
  const SparseColumns& data = work.EntriesFor(request);
  if (request.Is<SiteUnitsAsk>()) return SumSiteUnits(request, data, work.entries);
  if (request.Is<PairCountsAsk>()) return CountPairs(request, data, work.entries);
  if (!request.Is<GroupScoresAsk>()) return SumComponents(request, work);
  if (request.review()) return ZeroSums(request);  // the scores are known already
  const Table& table = work.entries.table();
  Model factors{"", "", table.row_ids, table.column_ids, request.model, Matrix(data.columns(), 0),
                {}};
  if (request.model.width() > 0)
    factors.SetColumns(work.kernel.Fit(data.InParts(request.split.solve), request.model));
  return ScoreGroups(request, factors, work);
}

void TableFamily::Fit(Workspace& work, Model& model) const {
  ValuesFamily::Fit(work, model);
  AddForecasts(work.entries.For(model.shared.treatment, 1), {0, 1}, work, model);
}

void TableFamily::FitReviewed(const SparseColumns& data, Workspace& work, Model& model) const {
  FitTo(data.InParts(kFittedParts), work.kernel, model);
  AddForecasts(data, kFittedParts, work, model);
}

Inspection TableFamily::Inspect(Workspace& work, const Model& model) const {
  Inspection inspection = ValuesFamily::Inspect(work, model);
  const Mixture& mixture = model.shared.mixture;
  const SiteFit& site = model.sites[0];
  std::vector<std::string> others;
  for (size_t j = 0; j < mixture.size(); ++j) {
    if (site.spreads[j] != mixture.spreads[j])
      others.push_back(fmt::format("{} (mean {:.4g} here, {:.4g} at a typical site)",
                                   Quote(model.row_ids[mixture.rows[j]]), site.levels[j],
                                   mixture.levels[j]));
  }
  if (!others.empty())
    inspection.findings.push_back(
        {"other_units",
         fmt::format(
             "{} to be in another unit: {}. Its imputed values stay in this site's unit, and no "
             "other site's are affected; to convert it, give other_units in a codebook",
             Count(others.size(), "variable seems", "variables seem"), JoinFirst(others))});
  return inspection;
}

std::shared_ptr<const Scorer> TableFamily::OpenScorer(ModelView view) const {
  return std::make_shared<TableScorer>(std::move(view));
}

}  // namespace fedmc::node
