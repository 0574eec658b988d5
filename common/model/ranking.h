// The terms of a ranking model. docs/ranking-model.md has the loss:
//
//   sum over entries of w (1 - u_j . b_k)^2  +  sum over all cells of a_j (u_j . b_k)^2  +  ridges,
//
// where w is an entry's weight and a_j that of a cell of row j. The ridge on a line is `ridge`
// times the weight of all that line's terms.
#pragma once

#include <vector>

#include "common/model/fields.h"

namespace fedmc {

// An entry's weight is a whole number of these, so that sums of weights travel as counts do.
inline constexpr double kWeightStep = 1.0 / 16;

// The lists that are reported on, and the longer ones by which models are compared with less noise.
inline constexpr size_t kReportedListLength = 10;
inline constexpr size_t kComparedListLength = 100;

// What serves most data, where nothing can be held out: the weight of unobserved cells, and the
// ridge as a share of Ranking::NoiseEdge.
inline constexpr double kUsualUnobserved = 0.3;
inline constexpr double kUsualShareOfEdge = 0.45;

struct Ranking {
  double ridge = 0;
  double unobserved = 0;  // a_j in a row of the usual popularity
  double usual_popularity = 1;
  // For each row, the summed weights of its entries. Empty in a model of values.
  std::vector<double> popularity = {};

  bool empty() const { return popularity.empty(); }

  // a_j. To pass over a popular row says more than to pass over an obscure one.
  std::vector<double> CellWeights() const;
  // For each row, the weight of all its terms, among `columns` columns.
  std::vector<double> RowMasses(double columns) const;
  // The ridge that would just remove every factor of entries that fell at random.
  double NoiseEdge(double columns) const;

  // Whether it suits a matrix of `rows` rows.
  bool Fits(size_t rows) const;
  ModelFields Fields() {
    return {{"ridge", &ridge},
            {"unobserved", &unobserved},
            {"usual_popularity", &usual_popularity},
            PerRow("popularity", &popularity)};
  }
};

// Finds the usual popularity, at which the entries' rows have a mean a_j of `unobserved`.
Ranking RankingOf(std::vector<double> popularity, double ridge, double unobserved);

}  // namespace fedmc
