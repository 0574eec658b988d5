#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "common/base/mutex.h"
#include "node/lists/row_blocks.h"
#include "node/lists/top_rows.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// Whose most popular rows.
enum class Popularity { kShared, kRecent };

// What all lists of a model need, whatever their columns and their rules. Each part is made when it
// is first needed. Thread-safe.
class ListIndex {
 public:
  explicit ListIndex(std::shared_ptr<const Scorer> scorer);

  size_t rows() const { return rows_; }

  // In these, kUnknownId stands for all nodes.
  // For each row, whether the node has training entries in it.
  const std::vector<bool>& OwnRows(uint32_t node) const;
  // All rows, the most popular first, as Recommender::MostPopular describes.
  const std::vector<ScoredRow>& Popular(uint32_t node, Popularity whose) const;

  // Of every row of U, with all the nodes' versions of the withheld ones.
  const RowSketch& sketch() const;

 private:
  std::vector<double> SharedPopularity() const;
  std::vector<double> RecentPopularity(uint32_t node) const;

  std::shared_ptr<const Scorer> scorer_;
  const Model& model_;
  size_t rows_;
  size_t nodes_;
  mutable std::once_flag has_own_rows_;
  mutable std::vector<std::vector<bool>> own_rows_;  // for each node, and then for all
  mutable std::once_flag has_sketch_;
  mutable std::optional<RowSketch> sketch_;
  mutable Mutex mutex_;
  mutable std::map<std::pair<uint32_t, Popularity>, std::vector<ScoredRow>> popular_
      ABSL_GUARDED_BY(mutex_);
};

}  // namespace fedmc::node
