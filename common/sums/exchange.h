// One exchange: what the center asks of every node, and the sums that come back.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/matrix.h"
#include "common/sums/lanes.h"
#include "common/sums/shared_model.h"

namespace fedmc {

// In the notation of SharedModel, with e_j = z_j - o_j - a_j . b the residual of an entry.
enum class Ask {
  // `rows` gets each row's count of all entries and of those in `solve`; the scalars get the
  // moments of z.
  kCensus = 1,
  // `rows` gets E E' Q, for the residuals E and the probe Q. With a model of width 0, E is Y.
  kPower,
  // Solves for B. `rows` gets the gradient of (squared_error + penalty + uncertainty) / 2 in `u`.
  kGradient,
  // The same with the B that the node holds. Version 0 is B = 0.
  kHeldGradient,
  // Makes the next version of the held B: each column becomes [b, U' e] times `mixing`, clipped to
  // `column_radius`, with e from the last kHeldGradient. The model has no rows.
  kStepColumns,
};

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
enum class ObjectiveKind { kSquaredError = 0 };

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
  Matrix probe;                 // kPower: n x any
  Matrix mixing;                // kStepColumns: 2 rank x rank
  double column_radius = 0;     // kStepColumns: 0 for no clipping
  bool second_moments = false;  // also sum `curvature` and `moments`
  // Which B to use. With kGradient, the node holds the B that it solves for under this number.
  std::optional<uint32_t> held_version;
};

// Sums over a node's columns, or the total of those over all nodes.
struct Sums {
  Matrix rows;
  // width x width: the sum over entries of b b', with 1 in place of the column offset.
  Matrix curvature;
  // width x width: the sum over columns of b b'. If the model has noise, both include Cov(b).
  Matrix moments;

  double entries = 0;        // in `score`
  double columns = 0;        // with an entry in `solve`
  double value_sum = 0;      // kCensus: of z
  double absolute_sum = 0;   // kCensus: of |z|
  double squared_error = 0;  // of the entries in `score`; kCensus: of z
  double penalty = 0;        // of d_c b_c^2
  double uncertainty = 0;    // of noise * log det(the column's normal matrix)
  double test_entries = 0;
  double test_squared_error = 0;
  double nodes = 0;  // how many answers were added
};

inline constexpr std::array kBlocks{&Sums::rows, &Sums::curvature, &Sums::moments};
inline constexpr std::array kScalars{
    &Sums::entries,      &Sums::columns,       &Sums::value_sum,
    &Sums::absolute_sum, &Sums::squared_error, &Sums::penalty,
    &Sums::uncertainty,  &Sums::test_entries,  &Sums::test_squared_error,
    &Sums::nodes};

// The names that they are stored under.
inline constexpr std::array<std::string_view, kBlocks.size()> kBlockNames{"rows", "curvature",
                                                                          "moments"};
inline constexpr std::array<std::string_view, kScalars.size()> kScalarNames{
    "entries", "columns",     "value_sum",    "absolute_sum",       "squared_error",
    "penalty", "uncertainty", "test_entries", "test_squared_error", "nodes"};

// The width of an answer's `rows`.
inline size_t SummedColumns(const Request& request) {
  return request.ask == Ask::kCensus        ? 2
         : request.ask == Ask::kPower       ? request.probe.columns()
         : request.ask == Ask::kStepColumns ? 0
                                            : request.model.width();
}

// Zeros, in the shape of every answer to `request`.
inline Sums ZeroSums(const Request& request) {
  const size_t order = request.second_moments ? request.model.width() : 0;
  return {Matrix(request.model.u.rows(), SummedColumns(request)), Matrix(order, order),
          Matrix(order, order)};
}

}  // namespace fedmc
