// Scoring a new model beside the one in use, as each family does it.
#pragma once

#include "node/model/model.h"
#include "node/model/model_view.h"
#include "node/model/scorer.h"

namespace fedmc::node {

struct ModelScores {
  std::string_view measure;  // as in RunScore
  double fresh = 0;
  double baseline = 0;  // the node's own means, or the most popular rows
  // Empty if the two models cannot be compared on equal terms.
  std::optional<double> in_use = std::nullopt;
  // Each of these is set only if the difference is both large and beyond chance.
  bool worse_than_in_use = false;
  bool worse_than_baseline = false;
  bool in_use_worse_than_baseline = false;
};

// A model is clearly worse if it loses by this share, and beyond chance.
inline constexpr double kClearShare = 0.05;

inline constexpr size_t kFewestScores = 20;

// Of the baseline's error. Two fits that are as good as exact may differ by any factor.
inline constexpr double kNegligibleShare = 0.005;

// A run's model as it was before it saw the held-out entries, if the run kept that.
struct Contestant {
  Model model;
  bool is_blind = false;
};

struct Contest {
  Contestant& fresh;
  Contestant* in_use;  // null if there is no rival on equal terms
  Table& table;        // the entries of `fresh`, unsplit and in its rows
  int threads;
};

// Whether `losses` exceed `others` beyond chance. They come in pairs, and in `groups` that may be
// correlated, such as a column's; those are numbered in ascending order.
bool ExceedBeyondChance(const std::vector<double>& losses, const std::vector<double>& others,
                        const std::vector<uint32_t>& groups = {});

// If its U has seen the held-out entries, B at least can be kept from them, by solving for it again
// on `fitted`.
using ScorerOpener = std::function<std::shared_ptr<const Scorer>(ModelView)>;
Status MakeBlind(const Table& fitted, const ScorerOpener& open, Contestant& contestant);

}  // namespace fedmc::node
