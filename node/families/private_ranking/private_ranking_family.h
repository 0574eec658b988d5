#pragma once

#include "node/families/private/clipped_sums.h"
#include "node/families/ranking/ranking_family.h"

namespace fedmc::node {

// A PartMaker for a NoisyPowerAsk.
ColumnPart PartOfInteractions(std::span<const uint32_t> rows, std::span<const double> values,
                              const Request& request);

// Lists under differential privacy. The daemon adds the noise, and keeps the ledger.
class PrivateRankingFamily : public RankingFamily {
 public:
  bool Answers(const Request& request) const override;
  bool Owns(const Model& model) const override;
  StatusOr<Sums> Answer(const Request& request, const Request& as_sent,
                        Workspace& work) const override;
  void Fit(Workspace& work, Model& model) const override;
  // The noise hides far more than a few entries.
  void Forget(const SparseColumns& /*all*/, const SparseColumns& /*held_out*/,
              Model& /*model*/) const override {}
  // The noisy popularity is no measure of the others' entries.
  std::vector<Finding> CompareWithPeers(Workspace& /*work*/,
                                        const Model& /*model*/) const override {
    return {};
  }
};

}  // namespace fedmc::node
