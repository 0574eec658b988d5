#include "common/wire/payload_reader.h"

#include <algorithm>
#include <cstring>

#include "common/base/limits.h"

namespace fedmc {
namespace {

template <typename T>
StatusOr<std::vector<T>> Take(std::string_view& payload, size_t count) {
  if (payload.size() / sizeof(T) < count) return Malformed("matrix");
  std::vector<T> numbers(count);
  if (count > 0) std::memcpy(numbers.data(), payload.data(), count * sizeof(T));
  payload.remove_prefix(count * sizeof(T));
  return numbers;
}

StatusOr<Withholding> TakeWithholding(const v1::SharedModel& message, std::string_view& payload,
                                      size_t rows) {
  Withholding withholding{std::max(static_cast<int32_t>(message.min_row_columns()), 1)};
  if (withholding.min_columns == 1) return withholding;
  ASSIGN_OR_RETURN(const std::vector<uint8_t> marks, Take<uint8_t>(payload, (rows + 7) / 8));
  for (uint32_t j = 0; j < rows; ++j) {
    if ((marks[j / 8] >> (j % 8) & 1U) != 0) withholding.rows.push_back(j);
  }
  return withholding;
}

StatusOr<VarianceRule> TakeRule(const v1::VarianceRule& message, std::string_view& payload,
                                size_t rows, const Withholding& withholding) {
  ASSIGN_OR_RETURN(const Matrix counts,
                   TakeTall(payload, rows, withholding, 1, message.counts_packing()));
  return VarianceRule{{counts.cells().begin(), counts.cells().end()},
                      {message.mean_squares().begin(), message.mean_squares().end()},
                      {message.ridges().begin(), message.ridges().end()}};
}

Status TakeTreatment(const v1::SharedModel& message, std::string_view& payload, size_t rows,
                     SharedModel& model) {
  Treatment& treatment = model.treatment;
  treatment = {message.screened(), message.log(), static_cast<Side>(message.units())};
  treatment.ordered = message.ordered();
  treatment.ranked = message.ranked();
  model.cap = message.cap();
  model.weighted = static_cast<Side>(message.weighted());
  if (treatment.units == Side::kRows) {
    ASSIGN_OR_RETURN(treatment.row_levels, Take<double>(payload, rows));
    ASSIGN_OR_RETURN(treatment.row_spreads, Take<double>(payload, rows));
  }
  if (model.weighted == Side::kRows) {
    ASSIGN_OR_RETURN(model.row_weights, Take<double>(payload, rows));
  }
  return OkStatus();
}

Status TakeTiming(const v1::Timing& message, std::string_view& payload, SharedModel& model) {
  Timing& timing = model.timing;
  const size_t rows = model.u.rows();
  const size_t thin = message.thin_times();
  if (message.shape_size() != std::ssize(timing.shape)) return Malformed("model");
  std::ranges::copy(message.shape(), timing.shape.begin());
  timing.step = message.step();
  ASSIGN_OR_RETURN(timing.times, Take<double>(payload, rows));
  ASSIGN_OR_RETURN(timing.doubt, TakeTall(payload, rows, model.withholding, model.rank(),
                                          message.doubt_packing()));
  ASSIGN_OR_RETURN(timing.thin_times, Take<double>(payload, thin));
  ASSIGN_OR_RETURN(timing.thin_factors, TakeMatrix(payload, thin, model.rank()));
  ASSIGN_OR_RETURN(timing.thin_variances, TakeMatrix(payload, thin, model.rank()));
  return OkStatus();
}

Status TakeRanking(const v1::Ranking& message, std::string_view& payload, SharedModel& model) {
  ASSIGN_OR_RETURN(const Matrix steps, TakeTall(payload, model.u.rows(), model.withholding, 1,
                                                message.popularity_packing()));
  model.ranking = {message.ridge(), message.unobserved(), message.usual_popularity()};
  for (const double count : steps.cells()) model.ranking.popularity.push_back(count * kWeightStep);
  return OkStatus();
}

}  // namespace

StatusOr<Matrix> TakeMatrix(std::string_view& payload, size_t rows, size_t columns,
                            const v1::Packing& packing) {
  if (columns > kMaxRank + 1) return Malformed("matrix");
  if (packing.lanes() == 0) {
    if (payload.size() / sizeof(double) < rows * columns) return Malformed("matrix");
    Matrix matrix = Matrix::Unset(rows, columns);
    const size_t bytes = matrix.size() * sizeof(double);
    if (bytes > 0) std::memcpy(matrix.cells().data(), payload.data(), bytes);
    payload.remove_prefix(bytes);
    return matrix;
  }
  PackedMatrix packed{static_cast<int>(packing.lanes()),
                      {packing.exponents().begin(), packing.exponents().end()},
                      {}};
  if (packing.lanes() > kMostLanes || packed.exponents.size() != columns)
    return Malformed("matrix");
  ASSIGN_OR_RETURN(packed.words, Take<uint64_t>(payload, WordsFor(rows * columns, packed.lanes)));
  return Unpack(packed, rows);
}

StatusOr<Matrix> TakeTall(std::string_view& payload, size_t rows, const Withholding& withholding,
                          size_t columns, const v1::Packing& packing) {
  ASSIGN_OR_RETURN(Matrix narrow,
                   TakeMatrix(payload, rows - withholding.rows.size(), columns, packing));
  return withholding.Widened(std::move(narrow));
}

StatusOr<SharedModel> TakeModel(const v1::SharedModel& message, std::string_view& payload,
                                size_t rows) {
  SharedModel model;
  model.shift = message.shift();
  model.scale = message.scale();
  model.offsets = message.offsets();
  model.ridge.assign(message.ridge().begin(), message.ridge().end());
  model.noise = message.noise();
  model.columns = static_cast<double>(std::min<uint64_t>(message.columns(), kMaxIds * kMaxNodes));
  ASSIGN_OR_RETURN(model.withholding, TakeWithholding(message, payload, rows));
  ASSIGN_OR_RETURN(model.u,
                   TakeTall(payload, rows, model.withholding,
                            size_t{message.rank()} + (model.offsets ? 1 : 0), message.u_packing()));
  if (message.has_variance_rule()) {
    ASSIGN_OR_RETURN(model.variance_rule,
                     TakeRule(message.variance_rule(), payload, rows, model.withholding));
  } else if (model.noise > 0) {
    ASSIGN_OR_RETURN(model.variance, TakeTall(payload, rows, model.withholding, message.rank()));
  }
  RETURN_IF_ERROR(TakeTreatment(message, payload, rows, model));
  if (message.has_timing()) RETURN_IF_ERROR(TakeTiming(message.timing(), payload, model));
  if (message.has_ranking()) RETURN_IF_ERROR(TakeRanking(message.ranking(), payload, model));
  if (message.mixture_numbers() > 0) {
    ASSIGN_OR_RETURN(const auto numbers, Take<double>(payload, message.mixture_numbers()));
    if (!UnpackFields(numbers, model.mixture.Fields())) return Malformed("model");
  }
  model.kind = message.kind() > 0 ? static_cast<ModelKind>(message.kind()) : model.KindOfParts();
  if (!model.IsValid()) return Malformed("model");
  return model;
}

}  // namespace fedmc
