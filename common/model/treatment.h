#pragma once

#include <cmath>
#include <cstdint>
#include <string_view>
#include <vector>

#include "common/files/archive.h"
#include "common/model/fields.h"
#include "common/model/kind.h"
#include "common/model/ranking.h"

namespace fedmc {

inline constexpr double kUnmeasured = -1;

// What a node does to its values before they are fitted, in this order. It holds for a whole run.
struct Treatment {
  bool screened = false;  // gross values are set aside
  bool log = false;       // y becomes log(1 + y)
  // The side whose lines each have their own level and spread, in place of the model's shift and
  // scale. Those of a column are measured at its node, and stay there.
  Side units = Side::kNone;
  // kRows: for each row. A constant row has a spread of 0, and one that is too short to measure
  // has kUnmeasured. The fit sees only zeros in either.
  std::vector<double> row_levels = {};
  std::vector<double> row_spreads = {};
  // The rows are in order, so the held-out part is shaped like the node's gaps.
  bool ordered = false;
  // Values become the weights of interactions, and those of 0 or less are left out. It goes with
  // none of the above.
  bool ranked = false;

  bool operator==(const Treatment&) const = default;

  double Transform(double value) const { return log ? std::log1p(value) : value; }
  double Restore(double value) const { return log ? std::expm1(value) : value; }

  // What is left of it in a count of entries, which no value enters.
  Treatment ForCounting() const { return {.ranked = ranked}; }
  // What is left of it before the kernel, which applies the units.
  Treatment WithoutUnits() const { return {screened, log, Side::kNone, {}, {}, ordered, ranked}; }
  // What one of a census's whole numbers stands for.
  double CountingStep() const { return ranked ? kWeightStep : 1; }

  std::vector<Feature> Features() const {
    std::vector<Feature> features;
    if (ranked) features.push_back(Feature::kRanking);
    if (*this != Treatment{}) features.push_back(Feature::kTreatedValues);
    if (ordered) features.push_back(Feature::kOrderedRows);
    return features;
  }

  // `level` is that of all values.
  ModelFields Fields(double level = 0) {
    return {{"screened", &screened},
            {"log", &log},
            {"units", &units},
            PerRow("row_levels", &row_levels, level),
            PerRow("row_spreads", &row_spreads, kUnmeasured),
            {"ordered", &ordered},
            {"ranked", &ranked}};
  }
  void Persist(Archive& archive) { PersistFields(archive, Fields()); }

  // Whether it suits a matrix of `rows` rows.
  bool Fits(size_t rows) const {
    const size_t count = units == Side::kRows ? rows : 0;
    return units >= Side::kNone && units <= Side::kColumns && row_levels.size() == count &&
           row_spreads.size() == count && AllFinite(row_levels) && AllFinite(row_spreads) &&
           (!ranked || *this == ForCounting());
  }
};

}  // namespace fedmc
