#pragma once

#include <cmath>
#include <cstdint>
#include <string_view>
#include <vector>

#include "common/files/archive.h"

namespace fedmc {

// The numbers are stored and sent.
enum class Side : int32_t { kNone = 0, kRows = 1, kColumns = 2 };

// As --scale spells it.
inline std::string_view NameOf(Side side) {
  return side == Side::kRows ? "rows" : side == Side::kColumns ? "columns" : "none";
}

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

  void Persist(Archive& archive) {
    archive.Field("screened", screened);
    archive.Field("log", log);
    archive.Field("units", units);
    archive.Field("row_levels", row_levels);
    archive.Field("row_spreads", row_spreads);
    archive.Field("ordered", ordered);
    archive.Field("ranked", ranked);
  }

  // Whether it suits a matrix of `rows` rows.
  bool Fits(size_t rows) const {
    const size_t count = units == Side::kRows ? rows : 0;
    return units >= Side::kNone && units <= Side::kColumns && row_levels.size() == count &&
           row_spreads.size() == count && AllFinite(row_levels) && AllFinite(row_spreads) &&
           (!ranked || *this == Treatment{.ranked = true});
  }
};

// What a value is multiplied by, once its level is taken off.
inline double PerSpread(double spread) { return spread > 0 ? 1 / spread : 0; }

}  // namespace fedmc
