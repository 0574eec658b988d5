#pragma once

#include <array>
#include <span>

#include "common/base/matrix.h"
#include "node/local/ingredients/weights.h"

namespace fedmc::node {

// A column gives each row a score of each of these kinds.
enum ListIngredient : size_t {
  kSharedScore,
  kOwnScore,
  kNeighbours,
  kRecentNeighbours,
  kLikeAttributes,
  kLikeWords,
  kHistory,
  kRecentHistory,
  kLatestHistory,
  kEvenScore,
  kListIngredients
};
inline constexpr std::array<std::string_view, kListIngredients> kListIngredientNames{
    "shared_model", kOwnModel, "neighbours",     "recent_neighbours", kAttributes,
    kWords,         "history", "recent_history", "latest_history",    "any_row"};

// And each row has these counts, which are the same for all columns. kInStock is only whether the
// node has any entry in it, so that rows which it does not offer say nothing of those that it
// seldom sells.
enum RowCount : size_t {
  kSharedCount,
  kOwnTotal,
  kOwnCount,
  kSeasonCount,
  kRecentCount,
  kLatestCount,
  kInStock,
  kPeersTrend,
  kRowCounts
};
inline constexpr std::array<std::string_view, kRowCounts> kRowCountNames{
    "shared_count", "own_total",    "own_count", "season_count",
    "recent_count", "latest_count", "in_stock",  "peers_trend"};

// A row's score is the sum of its ingredients times their shares, times each of its counts to a
// power.
struct ListMix {
  std::array<double, kListIngredients> shares{};
  std::array<double, kRowCounts> powers{};

  static ListMix From(const Weights& weights);
  Weights Named() const;
  bool operator==(const ListMix&) const = default;

  // The product of the powers, for each row. `log_counts` has a line for each RowCount.
  std::vector<double> Boosts(const Matrix& log_counts) const;
  // `ingredients` has a line for each ListIngredient.
  void Score(const Matrix& ingredients, std::span<const double> boosts,
             std::span<double> scores) const;
};

}  // namespace fedmc::node
