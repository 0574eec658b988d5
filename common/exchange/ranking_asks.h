#pragma once

#include <algorithm>

#include "common/exchange/ask.h"
#include "common/model/kind.h"
#include "common/model/shared_model.h"
#include "common/sums/split.h"

namespace fedmc {

// How many columns were scored, and their summed NDCG: of the reported lists, of the compared ones,
// and of the reported lists of the most popular rows.
inline constexpr Scalar kListedColumns("listed_columns");
inline constexpr Scalar kNdcg("ndcg");
inline constexpr Scalar kComparedNdcg("compared_ndcg");
inline constexpr Scalar kPopularNdcg("popular_ndcg");

// The mean of one of those scores.
inline double PerList(const Scalar& score, const Sums& sums) {
  return score.Of(sums) / std::max(kListedColumns.Of(sums), 1.0);
}

// Solves for B under a ranking model, and scores its lists on `test`.
struct ListScoresAsk {
  static constexpr int kNumber = 11;

  bool review = false;  // as in GradientAsk

  AskFields Fields() { return {.review = &review}; }
  static std::optional<Feature> Needs() { return Feature::kRanking; }
  static bool Suits(const SharedModel& model, const Split& split) {
    return model.width() > 0 && split.solve == split.score;
  }
  static void Lay(const SharedModel& /*model*/, SumsLayout& layout) {
    layout.scalars.insert(layout.scalars.end(),
                          {kListedColumns, kNdcg, kComparedNdcg, kPopularNdcg});
  }
};

}  // namespace fedmc
