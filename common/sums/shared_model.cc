#include "common/sums/shared_model.h"

#include "common/base/limits.h"
#include "common/base/simd_clones.h"

namespace fedmc {
namespace {

bool AreWeights(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(),
                     [](double x) { return std::isfinite(x) && x >= 0; });
}

bool VariancesFit(const SharedModel& model) {
  if (!model.variance_rule) {
    const Matrix& variance = model.variance;
    return model.noise > 0 ? variance.rows() == model.u.rows() &&
                                 variance.columns() == model.rank() && AreWeights(variance.cells())
                           : variance.empty();
  }
  const auto& [counts, mean_squares, ridges] = *model.variance_rule;
  const auto bounds_the_variance = [&](double ridge) { return std::isfinite(model.noise / ridge); };
  return model.noise > 0 && model.variance.empty() && counts.size() == model.u.rows() &&
         mean_squares.size() == model.rank() && ridges.size() == model.rank() &&
         AreWeights(counts) && AreWeights(mean_squares) && AreWeights(ridges) &&
         std::all_of(ridges.begin(), ridges.end(), bounds_the_variance);
}

bool WeightsFit(const SharedModel& model) {
  const std::vector<double>& weights = model.row_weights;
  if (model.weighted == Side::kNone) return weights.empty();
  if (model.weighted == Side::kColumns) return weights.empty() && model.noise > 0;
  return model.weighted == Side::kRows && model.noise > 0 && weights.size() == model.u.rows() &&
         AreWeights(weights) && std::count(weights.begin(), weights.end(), 0) == 0;
}

bool RankingFits(const SharedModel& model) {
  return !model.IsRanking() ||
         (model.ranking.Fits(model.u.rows()) && model.treatment.ranked && !model.offsets &&
          model.noise == 0 && model.cap == 0 && model.shift == 0 && model.scale == 1);
}

FEDMC_SIMD_CLONES Matrix Apply(const VarianceRule& rule, double noise) {
  Matrix variance(rule.counts.size(), rule.ridges.size());
  for (size_t j = 0; j < variance.rows(); ++j) {
    double* row = variance.row(j).data();
#pragma omp simd
    for (size_t c = 0; c < variance.columns(); ++c)
      row[c] = noise / (rule.counts[j] * rule.mean_squares[c] + rule.ridges[c]);
  }
  return variance;
}

}  // namespace

Matrix SharedModel::Variances() const {
  return variance_rule ? Apply(*variance_rule, noise) : variance;
}

bool SharedModel::IsValid() const {
  if ((offsets && width() == 0) || rank() > kMaxRank || ridge.size() != width()) return false;
  return VariancesFit(*this) && std::isfinite(shift) && std::isfinite(scale) && scale > 0 &&
         AreWeights({&noise, 1}) && AreWeights(ridge) && AllFinite(u.cells()) &&
         treatment.Fits(u.rows()) && AreWeights({&cap, 1}) && WeightsFit(*this) &&
         withholding.Fits(u.rows()) && timing.Fits(u.rows(), rank()) && RankingFits(*this) &&
         (!IsTimed() || (weighted == Side::kColumns && treatment.units != Side::kRows));
}

void SharedModel::Persist(Archive& archive) {
  archive.Field("shift", shift);
  archive.Field("scale", scale);
  archive.Field("offsets", offsets);
  archive.Field("u", u);
  archive.Field("ridge", ridge);
  archive.Field("noise", noise);
  archive.Field("variance", variance);
  if (archive.version() == 1) return;
  VarianceRule rule = variance_rule.value_or(VarianceRule{});
  archive.Field("rule.counts", rule.counts);
  archive.Field("rule.mean_squares", rule.mean_squares);
  archive.Field("rule.ridges", rule.ridges);
  if (!rule.counts.empty()) variance_rule = std::move(rule);
  archive.Field("treatment", treatment);
  archive.Field("cap", cap);
  archive.Field("weighted", weighted);
  archive.Field("row_weights", row_weights);
  archive.Field("withholding", withholding);
  archive.Field("columns", columns);
  archive.Field("timing", timing);
  archive.Field("ranking", ranking);
}

}  // namespace fedmc
