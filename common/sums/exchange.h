// One exchange: what the center asks of every node, and the sums that come back.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/matrix.h"
#include "common/sums/lanes.h"
#include "common/sums/noisy_sums.h"
#include "common/sums/shared_model.h"
#include "common/time/shape_search.h"

namespace fedmc {

// In the notation of SharedModel, with e_j = z_j - o_j - a_j . b the residual of an entry.
enum class Ask {
  // `rows` gets each row's count of all entries and of those in `solve`; the scalars get the
  // moments of z. For ranking, an entry counts as its weight in kWeightSteps.
  kCensus = 1,
  // `rows` gets E E' Q, for the residuals E and the probe Q. With a model of width 0, E is Y. For
  // ranking, E
  // has the entries' weights, each over the root of its column's mass.
  kPower,
  // Solves for B. `rows` gets the gradient of (squared_error + penalty + uncertainty) / 2 in `u`.
  kGradient,
  // The same with the B that the node holds. Version 0 is B = 0.
  kHeldGradient,
  // Makes the next version of the held B: each column becomes [b, U' e] times `mixing`, clipped to
  // `column_radius`, with e from the last kHeldGradient. The model has no rows.
  kStepColumns,
  // How much the residuals of each line vary. The scalars get that of the columns. `rows` gets the
  // sums of e and of e^2 in the rows that the probe, if there is one, marks with a 1.
  kSpreads,
  // `rows` gets each row's count of entries, and the scalars that of entries and of columns. No
  // value enters it, so it may come before any row is withheld.
  kCount,
  // The two that follow are the noisy ones; see noisy_sums.h.
  kNoisyCount,
  kNoisyGradient,
  // Solves for B under the model's shape. `moments` gets one row: for each of `shapes`, by how much
  // the deviance of the residuals is above that under the model's.
  kShapes,
  // Solves for B under a ranking model. The scalars get the scores of its lists on `test`.
  kListScores,
};

// A line with fewer entries shows too little of its spread, and its moments would show its entries.
inline constexpr double kFewestForSpread = 5;
// Fewer equal values than this may be chance.
inline constexpr double kFewestForConstant = 10;

// The parts from `begin` up to, but not including, `end`.
struct PartRange {
  uint32_t begin = 0;
  uint32_t end = 0;

  bool operator==(const PartRange&) const = default;
};

// A node hashes each entry into one of `parts` parts.
struct Split {
  uint32_t parts = 1;
  PartRange solve{0, 1};  // the entries that determine b
  PartRange score{0, 1};  // those whose residuals make the sums
  PartRange test;         // those that are only predicted
};

// Self-tuning holds out one part in this many.
inline constexpr uint32_t kHoldOutParts = 10;

// Which loss a column's sums are of. Each has a file in node/objectives/ and one in
// server/objectives/.
enum class ObjectiveKind { kSquaredError = 0, kSeriesError = 1, kRankingError = 2 };

inline ObjectiveKind ObjectiveFor(const SharedModel& model) {
  if (model.IsRanking()) return ObjectiveKind::kRankingError;
  return model.IsTimed() ? ObjectiveKind::kSeriesError : ObjectiveKind::kSquaredError;
}

// How many binary digits of the tall matrices matter, counted from their largest cells.
struct Precision {
  static constexpr int kFull = 53;

  int sent = kFull;    // of U and of a probe
  int summed = kFull;  // of the answer's `rows`

  int LanesToSend(const Matrix& matrix) const { return LanesFor(matrix.size(), sent + 1); }
  // A method rounds what it sends, so that it knows at which point the sums were taken.
  void Round(Matrix& matrix) const { RoundToLanes(LanesToSend(matrix), matrix); }
};

struct Request {
  Ask ask = Ask::kGradient;
  ObjectiveKind objective = ObjectiveKind::kSquaredError;
  Precision precision;
  SharedModel model;
  Split split;
  Matrix probe;                 // kPower: n x any. kSpreads: n x 1, or empty. kNoisyGradient: n x 2
  Matrix mixing;                // kStepColumns: 2 rank x rank
  double column_radius = 0;     // kStepColumns: 0 for no clipping
  bool second_moments = false;  // also sum `curvature` and `moments`
  // Which B to use. With kGradient, the node holds the B that it solves for under this number.
  std::optional<uint32_t> held_version;
  // kGradient, kListScores: this is the chosen model, and it has never seen `test`. A node keeps
  // it, to tell later how good its predictions are.
  bool review = false;
  NoisyTerms noisy;
  TrialShapes shapes{};  // kShapes

  bool IsNoisy() const { return ask == Ask::kNoisyCount || ask == Ask::kNoisyGradient; }
  size_t SharedRows() const { return model.u.rows() - model.withholding.rows.size(); }
  // Whether it treats values as release 1.0.0 does. Any other request also gets the later scalars.
  bool IsPlain() const { return model.IsPlain() && ask != Ask::kSpreads && !review; }
};

// Sums over a node's columns, or the total of those over all nodes.
struct Sums {
  Matrix rows;
  // width x width: the sum over entries of b b', with 1 in place of the column offset.
  Matrix curvature;
  // width x width: the sum over columns of b b'. If the model has noise, both include Cov(b).
  // For a noisy request, one row of statistics instead.
  Matrix moments;

  double entries = 0;        // in `score`
  double columns = 0;        // with an entry in `solve`
  double value_sum = 0;      // kCensus: of z
  double absolute_sum = 0;   // kCensus: of |z|
  double squared_error = 0;  // of the entries in `score`; kCensus: of z; ranking: the nodes' loss
  double penalty = 0;        // of d_c b_c^2
  double uncertainty = 0;    // of noise * log det(the column's normal matrix)
  double test_entries = 0;
  double test_squared_error = 0;
  double nodes = 0;  // how many answers were added

  double excess = 0;  // the loss of the residuals beyond the cap, which `squared_error` leaves out
  // The two squared errors with no weight and no cap, in units of the model's scale.
  double plain_squared_error = 0;
  double plain_test_squared_error = 0;
  // `test_squared_error` as if no residual were larger than each of kTestCaps.
  double test_under_eighth = 0;
  double test_under_quarter = 0;
  double test_under_half = 0;
  double test_under_one = 0;
  double test_under_two = 0;
  double test_under_four = 0;
  // kSpreads: the members of a SpreadSums. A timed model sums the first two, of the columns' noise.
  double spread_entries = 0;
  double log_spread = 0;
  double log_spread_squares = 0;
  // Under a timed model: the two test errors of a straight line between a column's fitted entries.
  double interpolated_error = 0;
  double plain_interpolated_error = 0;
  // kListScores: how many columns were scored, and their summed NDCG: of the reported lists, of the
  // compared ones, and of the reported lists of the most popular rows.
  double listed_columns = 0;
  double ndcg = 0;
  double compared_ndcg = 0;
  double popular_ndcg = 0;

  // kCount, kCensus: how many nodes' entries have no values, and how many nodes' are all 1. They
  // travel in scalars that those asks leave at zero, as release 1.0.0 still does.
  double& ValuelessNodes() { return penalty; }
  double& AllOnesNodes() { return uncertainty; }

  // In standard units.
  double FitError() const { return std::sqrt(squared_error / std::max(entries, 1.0)); }
};

inline constexpr std::array kBlocks{&Sums::rows, &Sums::curvature, &Sums::moments};
inline constexpr std::array kScalars{&Sums::entries,
                                     &Sums::columns,
                                     &Sums::value_sum,
                                     &Sums::absolute_sum,
                                     &Sums::squared_error,
                                     &Sums::penalty,
                                     &Sums::uncertainty,
                                     &Sums::test_entries,
                                     &Sums::test_squared_error,
                                     &Sums::nodes,
                                     &Sums::excess,
                                     &Sums::plain_squared_error,
                                     &Sums::plain_test_squared_error,
                                     &Sums::test_under_eighth,
                                     &Sums::test_under_quarter,
                                     &Sums::test_under_half,
                                     &Sums::test_under_one,
                                     &Sums::test_under_two,
                                     &Sums::test_under_four,
                                     &Sums::spread_entries,
                                     &Sums::log_spread,
                                     &Sums::log_spread_squares,
                                     &Sums::interpolated_error,
                                     &Sums::plain_interpolated_error,
                                     &Sums::listed_columns,
                                     &Sums::ndcg,
                                     &Sums::compared_ndcg,
                                     &Sums::popular_ndcg};
// The first so many answer a plain request.
inline constexpr size_t kPlainScalars = 10;
// The last so many answer only kListScores.
inline constexpr size_t kListScalars = 4;

// In standard units. Scores can be compared only under one cap, and which is apt shows only later.
inline constexpr std::array kTestCaps{0.125, 0.25, 0.5, 1.0, 2.0, 4.0};
inline constexpr std::array kCappedTestErrors{&Sums::test_under_eighth, &Sums::test_under_quarter,
                                              &Sums::test_under_half,   &Sums::test_under_one,
                                              &Sums::test_under_two,    &Sums::test_under_four};

// Of one held-out entry, in standard units.
inline void AddTestError(double error, Sums& sums) {
  sums.test_squared_error += error * error;
  for (size_t i = 0; i < kTestCaps.size(); ++i)
    sums.*kCappedTestErrors[i] += std::min(error * error, kTestCaps[i] * kTestCaps[i]);
}

// The names that they are stored under.
inline constexpr std::array<std::string_view, kBlocks.size()> kBlockNames{"rows", "curvature",
                                                                          "moments"};
inline constexpr std::array<std::string_view, kScalars.size()> kScalarNames{
    "entries",
    "columns",
    "value_sum",
    "absolute_sum",
    "squared_error",
    "penalty",
    "uncertainty",
    "test_entries",
    "test_squared_error",
    "nodes",
    "excess",
    "plain_squared_error",
    "plain_test_squared_error",
    "test_under_eighth",
    "test_under_quarter",
    "test_under_half",
    "test_under_one",
    "test_under_two",
    "test_under_four",
    "spread_entries",
    "log_spread",
    "log_spread_squares",
    "interpolated_error",
    "plain_interpolated_error",
    "listed_columns",
    "ndcg",
    "compared_ndcg",
    "popular_ndcg"};

// The mean of one of the summed scores of lists.
inline double PerList(double score, const Sums& sums) {
  return score / std::max(sums.listed_columns, 1.0);
}

// The RMSE of a gradient's sums, in the data's units, on the fitted and on the held-out entries.
inline double TrainRmse(const SharedModel& model, const Sums& sums) {
  const double squares = model.IsPlain() ? sums.squared_error : sums.plain_squared_error;
  return model.scale * std::sqrt(squares / std::max(sums.entries, 1.0));
}
inline double TestRmse(const SharedModel& model, const Sums& sums) {
  const double squares = model.IsPlain() ? sums.test_squared_error : sums.plain_test_squared_error;
  return model.scale * std::sqrt(squares / std::max(sums.test_entries, 1.0));
}

// The width of an answer's `rows`. Under row weights a gradient has one more column: each row's
// weighted sum of e (z - o), from which the center gets the gradient in the row's weight.
inline size_t SummedColumns(const Request& request) {
  switch (request.ask) {
    case Ask::kCensus:
      return 2;
    case Ask::kCount:
    case Ask::kNoisyCount:
      return 1;
    case Ask::kPower:
      return request.probe.columns();
    case Ask::kStepColumns:
    case Ask::kShapes:
    case Ask::kListScores:
      return 0;
    case Ask::kSpreads:
      return 2 * request.probe.columns();
    default:
      return request.model.width() + (request.model.weighted == Side::kRows ? 1 : 0);
  }
}

// Zeros, in the shape of every answer to `request`. On the wire, it has only the shared `rows`.
inline Sums ZeroSums(const Request& request, size_t rows) {
  const size_t width = request.model.width();
  const size_t order = request.second_moments ? width : 0;
  const size_t statistics = request.ask == Ask::kShapes       ? kTrialShapes
                            : request.ask == Ask::kNoisyCount ? kCountStatistics
                                                              : kFirstCurvature + width;
  return {Matrix(rows, SummedColumns(request)), Matrix(order, order),
          request.IsNoisy() || request.ask == Ask::kShapes ? Matrix(1, statistics)
                                                           : Matrix(order, order)};
}
inline Sums ZeroSums(const Request& request) { return ZeroSums(request, request.model.u.rows()); }

}  // namespace fedmc
