#pragma once

#include <vector>

#include "common/model/fields.h"

namespace fedmc {

inline constexpr size_t kMostMixtureVariables = 200;
// A binary variable takes three rows of a catalogue.
inline constexpr size_t kMostTableRows = 3 * kMostMixtureVariables;
inline constexpr size_t kMostMixtureNumbers = size_t{1} << 20U;
inline constexpr uint32_t kMostMixtureGroups = 9;

// Of a symmetric matrix: the cells on and below its diagonal, row by row.
inline size_t TriangleSize(size_t order) { return order * (order + 1) / 2; }
Matrix FromTriangle(std::span<const double> cells, size_t order);

// A normal distribution of the standardised variables.
struct Component {
  double share = 1;
  std::vector<double> mean = {};
  Matrix covariance = {};
};

// One mixture of the ensemble.
struct Member {
  uint32_t group = 0;     // those of a group differ only in their starts and resamples
  uint32_t resample = 0;  // which random weights the people have in its fit; 0 for equal ones
  bool shifted = false;   // whether it describes the records less their site's offsets
  bool drawn = false;     // whether multiple imputation uses it
  double weight = 0;      // in a prediction
  std::vector<Component> components = {};
  Matrix within = {};  // the covariance of one person's visits; empty if there are no repeats
};

// What a model has if its rows are the variables of a table of records. docs/table-model.md
// describes it.
struct Mixture {
  std::vector<uint32_t> rows = {};  // ascending: its variables
  // Of each category, the level that `rows` leaves out, since the others imply it.
  std::vector<uint32_t> references = {};
  // Pairs of rows that too few people have together. Where a record has both, the second is unused.
  std::vector<uint32_t> hidden_pairs = {};
  // For each of `rows`: a typical site's mean and standard deviation.
  std::vector<double> levels = {};
  std::vector<double> spreads = {};
  // Whether a site whose values are in another unit standardises them by its own.
  bool own_units = false;
  // A site's offsets have the covariance diag(site_variances) + case_mix times the first member's.
  std::vector<double> site_variances = {};
  double case_mix = 0;
  double factor_weight = 0;  // of U b in a prediction
  // As SetMembers packs them. The first member is one normal distribution, with equal weights.
  Matrix members = {};
  Matrix components = {};
  // Rows that too few people have at several visits. Only a person's first entry in one is summed.
  std::vector<uint32_t> unrepeated = {};

  bool empty() const { return rows.empty(); }
  size_t size() const { return rows.size(); }
  bool HasVisits() const;
  std::vector<Member> Members() const;
  void SetMembers(const std::vector<Member>& all);

  // Whether it suits a matrix of `count` rows.
  bool Fits(size_t count) const;
  ModelFields Fields();
  void Persist(Archive& archive) { PersistFields(archive, Fields()); }
};

}  // namespace fedmc
