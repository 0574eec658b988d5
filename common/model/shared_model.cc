#include "common/model/shared_model.h"

#include <algorithm>
#include <cmath>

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

bool HasThePartsOf(const KindFacts& facts, const SharedModel& model) {
  return facts.has_timing != model.timing.empty() &&
         facts.weighs_interactions == model.treatment.ranked &&
         facts.has_mixture != model.mixture.empty();
}

bool SuitsItsKind(const SharedModel& model) {
  if (!IsKnown(model.kind) || !HasThePartsOf(model.facts(), model)) return false;
  if (model.facts().has_timing &&
      (model.weighted != Side::kColumns || model.treatment.units == Side::kRows))
    return false;
  return model.ranking.empty() ||
         (model.facts().weighs_interactions && !model.offsets && model.noise == 0 &&
          model.cap == 0 && model.shift == 0 && model.scale == 1);
}

FEDMC_SIMD_CLONES void Apply(const VarianceRule& rule, double noise, size_t stride, double* row) {
  const size_t rank = rule.ridges.size();
  for (size_t j = 0; j < rule.counts.size(); ++j, row += stride) {
#pragma omp simd
    for (size_t c = 0; c < rank; ++c)
      row[c] = noise / (rule.counts[j] * rule.mean_squares[c] + rule.ridges[c]);
    std::fill(row + rank, row + stride, 0.0);
  }
}

}  // namespace

Matrix SharedModel::Variances() const {
  if (!variance_rule) return variance;
  Matrix variances(variance_rule->counts.size(), variance_rule->ridges.size());
  Apply(*variance_rule, noise, variances.columns(), variances.cells().data());
  return variances;
}

void SharedModel::WriteVariances(size_t stride, double* rows) const {
  if (variance_rule) return Apply(*variance_rule, noise, stride, rows);
  for (size_t j = 0; j < variance.rows(); ++j, rows += stride)
    std::fill(std::ranges::copy(variance.row(j), rows).out, rows + stride, 0.0);
}

bool SharedModel::IsValid() const {
  if ((offsets && width() == 0) || rank() > kMaxRank || ridge.size() != width()) return false;
  return VariancesFit(*this) && std::isfinite(shift) && std::isfinite(scale) && scale > 0 &&
         AreWeights({&noise, 1}) && AreWeights(ridge) && AllFinite(u.cells()) &&
         treatment.Fits(u.rows()) && AreWeights({&cap, 1}) && WeightsFit(*this) &&
         withholding.Fits(u.rows()) && timing.Fits(u.rows(), rank()) && ranking.Fits(u.rows()) &&
         mixture.Fits(u.rows()) && SuitsItsKind(*this);
}

ModelKind SharedModel::KindOfParts() const {
  for (size_t i = 0; i < kKinds.size(); ++i) {
    if (HasThePartsOf(kKinds[i], *this)) return static_cast<ModelKind>(i);
  }
  return ModelKind::kValues;
}

std::vector<Feature> SharedModel::Features() const {
  std::vector<Feature> features = treatment.Features();
  if (cap > 0 || weighted != Side::kNone) features.push_back(Feature::kTreatedValues);
  if (const std::optional<Feature>& own = facts().feature) features.push_back(*own);
  return features;
}

ModelFields SharedModel::Fields() {
  ModelFields fields{
      {"shift", &shift}, {"scale", &scale}, {"offsets", &offsets},        PerRow("u", &u),
      {"ridge", &ridge}, {"noise", &noise}, PerRow("variance", &variance)};
  if (variance_rule) AddPart("rule", variance_rule->Fields(), fields);
  AddPart("treatment", treatment.Fields(shift), fields);
  fields.insert(fields.end(),
                {{"cap", &cap}, {"weighted", &weighted}, PerRow("row_weights", &row_weights, 1)});
  AddPart("withholding", withholding.Fields(), fields);
  fields.push_back({"columns", &columns});
  AddPart("timing", timing.Fields(), fields);
  AddPart("ranking", ranking.Fields(), fields);
  if (!mixture.empty()) AddPart("mixture", mixture.Fields(), fields);
  return fields;
}

void SharedModel::Persist(Archive& archive) {
  constexpr size_t kFieldsOfVersion1 = 7;
  if (!variance_rule) variance_rule.emplace();  // it is stored either way
  ModelFields fields = Fields();
  if (archive.version() == 1) fields.resize(kFieldsOfVersion1);
  PersistFields(archive, fields);
  if (variance_rule->counts.empty()) variance_rule.reset();
  if (archive.version() == 1) return;
  if (archive.loading()) archive.Field("mixture", mixture);
  if (archive.loading()) kind = KindOfParts();
  if (archive.loading() || kind != KindOfParts()) archive.Field("kind", kind);
  if (IsKnown(kind)) return;
  kind = KindOfParts();
  archive.Reject("kind");
}

}  // namespace fedmc
