#pragma once

#include "node/families/table/site_component.h"
#include "node/input/table.h"

namespace fedmc::node {

// One node's records under a Mixture, with what is peculiar to the site solved for.
struct Site {
  // `data` is treated as `shared` says, and is of the columns of `table`. Only its entries in
  // `parts` are used; for sums, less the mixture's hidden pairs and repeats.
  Site(const SharedModel& shared, const Table& table, const SparseColumns& data, PartRange parts,
       bool for_sums);

  // A history's weight in a member's fit: a Bayesian bootstrap of the people. It depends on all of
  // the node's values, so that the center cannot know it.
  double WeightOf(size_t history, const Member& member) const;

  RecordLayout layout;
  std::vector<Member> members;
  std::vector<History> histories;
  std::vector<uint64_t> keys;  // of their people
  SiteFit fit;
  // Of the log-likelihood under the first member, in the offsets: its slope, and that slope's
  // covariance between sites like this one.
  std::vector<double> slopes;
  Matrix slope_covariance;
};

// A member's components, at a site that has `fit`.
std::vector<SiteComponent> ComponentsAt(const Member& member, std::span<const double> offsets,
                                        const RecordLayout& layout,
                                        const std::vector<History>& histories);

}  // namespace fedmc::node
