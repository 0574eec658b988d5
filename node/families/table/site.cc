#include "node/families/table/site.h"

#include <Eigen/LU>

#include "common/base/bytes.h"
#include "common/base/eigen_view.h"
#include "common/base/limits.h"
#include "common/files/checksum.h"
#include "node/families/table/conditional.h"
#include "node/families/table/site_units.h"

namespace fedmc::node {
namespace {

// Of the log-likelihood in the offsets.
struct OffsetEvidence {
  RowMajor slopes;  // for each history
  Eigen::MatrixXd curvature;
};

// Categories count as normal here, which keeps the curvature positive.
OffsetEvidence EvidenceAt(const Eigen::VectorXd& offsets, const Site& site) {
  const Eigen::Index order = offsets.size();
  const SiteComponent component = ComponentsAt(
      site.members[0], {offsets.data(), site.layout.size()}, site.layout, site.histories)[0];
  OffsetEvidence evidence{RowMajor::Zero(std::ssize(site.histories), order),
                          Eigen::MatrixXd::Zero(order, order)};
  Conditional conditional;
  std::vector<double> slopes;
  RowMajor together;  // the precision between one visit and all of them
  for (Eigen::Index h = 0; h < evidence.slopes.rows(); ++h) {
    const History& history = site.histories[h];
    if (history.is_empty) continue;
    conditional.Set(component, history, site.layout);
    conditional.HeedLimits();
    conditional.Slopes(slopes);
    for (Eigen::Index cell = 0; cell < std::ssize(slopes); ++cell)
      evidence.slopes(h, cell % order) += slopes[cell];
    const auto visits = static_cast<double>(history.visits());
    together = View(visits > 1 ? component.precision : component.alone);
    if (visits > 1) together += visits * View(component.couplings[history.visits() - 1]);
    const Eigen::Index gaps = std::ssize(history.gaps);
    RowMajor of_gaps(gaps, order);
    RowMajor covariance(gaps, gaps);
    for (Eigen::Index a = 0; a < gaps; ++a) {
      of_gaps.row(a) = together.row(history.gaps[a] % order);
      for (Eigen::Index b = 0; b < gaps; ++b) covariance(a, b) = conditional.Covariance(a, b);
    }
    evidence.curvature += visits * together - of_gaps.transpose() * (covariance * of_gaps);
  }
  return evidence;
}

// Newton's method, whose first step is exact unless entries are censored. A resample's offsets are
// one more step from there.
void SolveOffsets(const Mixture& mixture, Site& site) {
  constexpr int kStepsIfCensored = 4;
  const auto order = static_cast<Eigen::Index>(mixture.size());
  Eigen::MatrixXd prior = mixture.case_mix * View(site.members[0].components[0].covariance);
  for (Eigen::Index j = 0; j < order; ++j) prior(j, j) += mixture.site_variances[j];
  const bool is_censored = std::ranges::any_of(
      site.histories, [](const History& history) { return !history.limits.empty(); });
  Eigen::VectorXd offsets = Eigen::VectorXd::Zero(order);
  OffsetEvidence evidence = EvidenceAt(offsets, site);
  Eigen::MatrixXd posterior = Eigen::MatrixXd::Zero(order, order);
  for (int step = 0; site.members[0].shifted && step < (is_censored ? kStepsIfCensored : 1);
       ++step) {
    posterior = (Eigen::MatrixXd::Identity(order, order) + prior * evidence.curvature)
                    .partialPivLu()
                    .solve(prior);
    offsets =
        posterior * (evidence.slopes.colwise().sum().transpose() + evidence.curvature * offsets);
    evidence = EvidenceAt(offsets, site);
  }
  site.slopes = ToMatrix(evidence.slopes.colwise().sum()).CopyCells();
  site.slope_covariance =
      ToMatrix(evidence.curvature - evidence.curvature * posterior * evidence.curvature);
  site.fit.offset_variances = ToMatrix(posterior.diagonal()).CopyCells();
  site.fit.unsampled = ToMatrix(posterior - posterior * evidence.curvature * posterior);
  site.fit.offsets = Matrix(site.members.size(), mixture.size());
  Eigen::VectorXd excess(site.histories.size());
  for (size_t i = 0; i < site.members.size(); ++i) {
    if (!site.members[i].shifted) continue;
    for (Eigen::Index h = 0; h < excess.size(); ++h)
      excess(h) = site.WeightOf(h, site.members[i]) - 1;
    View(site.fit.offsets).row(static_cast<Eigen::Index>(i)) =
        offsets + posterior * (evidence.slopes.transpose() * excess);
  }
}

}  // namespace

std::vector<SiteComponent> ComponentsAt(const Member& member, std::span<const double> offsets,
                                        const RecordLayout& layout,
                                        const std::vector<History>& histories) {
  size_t most_visits = 1;
  for (const History& history : histories) most_visits = std::max(most_visits, history.visits());
  std::vector<SiteComponent> components;
  for (const Component& component : member.components)
    components.emplace_back(component, member.within, offsets, layout, most_visits);
  return components;
}

Site::Site(const SharedModel& shared, const Table& table, const SparseColumns& data,
           PartRange parts, bool for_sums)
    : layout(shared, table.row_ids, table.field_order.codebook), members(shared.mixture.Members()) {
  const Mixture& mixture = shared.mixture;
  Matrix records =
      ReadRecords(layout, data, parts,
                  for_sums ? std::span(mixture.hidden_pairs) : std::span<const uint32_t>());
  if (for_sums) DropRepeats(mixture.unrepeated, layout, table.notes, records);
  // From all entries, so that the units do not change between the search and the last fit.
  const Matrix whole = ReadRecords(layout, data, {0, kMaxParts});
  fit = UnitsOfSite(mixture, layout, whole);
  histories = HistoriesOf(records, table.notes, layout, mixture.rows, fit);
  uint64_t secret = 0;
  for (const double value : whole.cells()) secret += std::isnan(value) ? 0 : Hash(BytesOf(value));
  for (const History& history : histories) {
    const std::string_view person = table.notes.PersonOf(history.columns[0]);
    keys.push_back(Hash(person.empty() ? table.column_ids[history.columns[0]] : person, secret));
  }
  SolveOffsets(mixture, *this);
}

double Site::WeightOf(size_t history, const Member& member) const {
  if (member.resample == 0) return 1;
  const uint64_t bits = Hash(BytesOf(member.resample), keys[history]);
  return -std::log((static_cast<double>(bits >> 11U) + 0.5) * 0x1p-53);
}

}  // namespace fedmc::node
