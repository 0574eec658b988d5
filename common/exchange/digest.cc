#include "common/exchange/digest.h"

#include "common/base/bytes.h"
#include "common/files/checksum.h"

namespace fedmc {

uint64_t DigestOf(const Request& request) {
  Checksum checksum;
  const auto add = [&](std::span<const double> numbers) {
    checksum.Add(BytesOf(numbers.size()));
    checksum.Add(BytesOf(numbers));
  };
  const SharedModel& model = request.model;
  const Split& split = request.split;
  checksum.Add(BytesOf(std::array<uint64_t, 13>{
      static_cast<uint64_t>(request.number()), static_cast<uint64_t>(request.objective()),
      model.u.rows(), model.offsets, request.second_moments(),
      request.held_version().value_or(UINT32_MAX), split.parts, split.solve.begin, split.solve.end,
      split.score.begin, split.score.end, split.test.begin, split.test.end}));
  add(std::array{model.shift, model.scale, model.noise, request.column_radius()});
  add(model.ridge);
  for (const Matrix* matrix : {&model.u, &model.variance, &request.probe(), &request.mixing()})
    add(matrix->cells());
  if (const auto& rule = model.variance_rule) {
    for (const auto* numbers : {&rule->counts, &rule->mean_squares, &rule->ridges}) add(*numbers);
  }
  if (model.withholding.min_columns > 1) {
    checksum.Add(BytesOf(model.withholding.min_columns));
    checksum.Add(BytesOf(model.withholding.rows));
  }
  if (const NoisyTerms* terms = request.noisy_terms()) {
    add(std::array{terms->multiplier, terms->lowest, terms->highest, terms->statistics_share,
                   terms->deviation, terms->factor_gain, terms->statistics_gain});
  }
  if (request.IsPlain()) return checksum.Value();
  const Treatment& treatment = model.treatment;
  checksum.Add(BytesOf(std::array<int32_t, 5>{
      treatment.screened, treatment.log, static_cast<int32_t>(treatment.units),
      static_cast<int32_t>(model.weighted), request.review()}));
  add({&model.cap, 1});
  for (const auto* numbers : {&treatment.row_levels, &treatment.row_spreads, &model.row_weights})
    add(*numbers);
  if (treatment.ordered) checksum.Add(BytesOf(treatment.ordered));
  if (const Ranking& ranking = model.ranking; treatment.ranked) {
    add(std::array{ranking.ridge, ranking.unobserved});
    add(ranking.popularity);
  }
  if (const Timing& timing = model.timing; !timing.empty()) {
    add(timing.shape);
    for (const Shape& shape : request.shapes() != nullptr ? *request.shapes() : TrialShapes{})
      add(shape);
    add(timing.doubt.cells());
  }
  if (!model.mixture.empty()) {
    add(PackFields(Mixture(model.mixture).Fields()));
    checksum.Add(BytesOf(request.closed()));
  }
  return checksum.Value();
}

}  // namespace fedmc
