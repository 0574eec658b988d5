#include "node/families/private/left_out.h"

#include "node/families/values/posterior.h"
#include "node/screening/comparison.h"

namespace fedmc::node {

HeldOutErrors LeaveEachOut(const Model& model, const SparseColumns& data) {
  const SharedModel& shared = model.shared;
  const std::vector<ValueMoments> rows = MomentsByRow(data, shared.u.rows());
  const double usual = MomentsOf(data.values, 0).Mean();
  const auto mean_without = [&](const ValueMoments& line, double value) {
    return line.count > 1 ? static_cast<double>((line.sum - value) / (line.count - 1)) : usual;
  };
  const Posterior posterior(model, data, {0, 1});
  HeldOutErrors errors;
  ErrorTally by_row;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k);
    ValueMoments column;
    for (uint64_t e = begin; e < end; ++e) column.Add(data.values[e]);
    for (uint64_t e = begin; e < end; ++e) {
      const uint32_t j = data.rows[e];
      const double value = data.values[e];
      errors.model.Add((model.Predict(j, k) - value) / (1 - posterior.Leverage(j, k)), 1);
      errors.means.Add(mean_without(column, value) - value, 1);
      by_row.Add(mean_without(rows[j], value) - value, 1);
    }
  }
  errors.OfferMeans(by_row);
  return errors;
}

}  // namespace fedmc::node
