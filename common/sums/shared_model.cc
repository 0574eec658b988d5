#include "common/sums/shared_model.h"

#include "common/base/limits.h"

namespace fedmc {
namespace {

bool AreWeights(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(),
                     [](double x) { return std::isfinite(x) && x >= 0; });
}

}  // namespace

bool SharedModel::IsValid() const {
  if ((offsets && width() == 0) || rank() > kMaxRank || ridge.size() != width()) return false;
  const bool variance_fits =
      noise > 0 ? variance.rows() == u.rows() && variance.columns() == rank() : variance.empty();
  return variance_fits && std::isfinite(shift) && std::isfinite(scale) && scale > 0 &&
         AreWeights({&noise, 1}) && AreWeights(ridge) && AreWeights(variance.cells()) &&
         AllFinite(u.cells());
}

void SharedModel::Persist(Archive& archive) {
  archive.Field("shift", shift);
  archive.Field("scale", scale);
  archive.Field("offsets", offsets);
  archive.Field("u", u);
  archive.Field("ridge", ridge);
  archive.Field("noise", noise);
  archive.Field("variance", variance);
}

}  // namespace fedmc
