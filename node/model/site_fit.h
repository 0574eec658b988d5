#pragma once

#include <vector>

#include "common/base/matrix.h"
#include "common/files/archive.h"

namespace fedmc::node {

// How far a site's level is taken to lie from the others', at the least, in a variable that it
// never measured. In that variable's standard deviations.
inline constexpr double kUnmeasuredOffset = 0.25;

// What is peculiar to one node's records. It never leaves the node.
struct SiteFit {
  // Ascending: the variables of a table that only other nodes have entries in.
  std::vector<uint32_t> unmeasured = {};
  // The rest is of a Mixture, in the order of its rows. The units are its own, unless this site's
  // values are in others.
  std::vector<double> levels = {};
  std::vector<double> spreads = {};
  Matrix offsets = {};  // for each member, in those units
  // The offsets' posterior variances, and the part of their covariance that resamples do not show.
  std::vector<double> offset_variances = {};
  Matrix unsampled = {};
  // The withheld rows in which most of this site's people have one value, as in a rare flag; and
  // for each, its mean and its standard deviation.
  std::vector<uint32_t> flat_rows = {};
  Matrix flat_moments = {};

  bool empty() const { return unmeasured.empty() && levels.empty(); }
  void Persist(Archive& archive) {
    archive.Field("unmeasured", unmeasured);
    archive.Field("levels", levels);
    archive.Field("spreads", spreads);
    archive.Field("offsets", offsets);
    archive.Field("offset_variances", offset_variances);
    archive.Field("unsampled", unsampled);
    archive.Field("flat_rows", flat_rows);
    archive.Field("flat_moments", flat_moments);
  }
};

}  // namespace fedmc::node
