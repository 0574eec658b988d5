#pragma once

#include <algorithm>
#include <bit>

#include "common/base/bytes.h"
#include "common/model/shared_model.h"
#include "common/model/treatment.h"
#include "common/sums/precision.h"
#include "common/wire/compaction.h"
#include "common/wire/features.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc {

// Gathers the matrices that follow a message.
class PayloadWriter {
 public:
  // The arguments must outlive the writer.
  PayloadWriter(const Features& features, const SharedModel& model)
      : features_(features), model_(model) {}

  // `packing` is called if it is packed.
  template <typename MakePacking>
  void AddTall(const Matrix& whole, int lanes, MakePacking packing) {
    if (lanes == 1 || !features_.contains(v1::PACKED_NUMBERS)) return Add(Shared(whole));
    const Matrix& shared = Shared(whole);
    PackedMatrix packed = Pack(shared, lanes);
    v1::Packing& message = *packing();
    message.set_lanes(lanes);
    message.mutable_exponents()->Add(packed.exponents.begin(), packed.exponents.end());
    pieces_.push_back({{}, std::move(packed), shared.rows()});
  }

  void Add(std::string_view bytes) { pieces_.push_back({std::string(bytes)}); }
  void Add(const Matrix& matrix) { Add(BytesOf(matrix.cells())); }

  void AddModel(const Precision& precision, v1::SharedModel& message) {
    const SharedModel& model = model_;
    if (features_.contains(v1::WITHHELD_ROWS))
      message.set_columns(static_cast<uint64_t>(model.columns));
    if (model.withholding.min_columns > 1) AddWithholding(message);
    message.set_shift(model.shift);
    message.set_scale(model.scale);
    message.set_rank(model.rank());
    message.set_offsets(model.offsets);
    message.mutable_ridge()->Add(model.ridge.begin(), model.ridge.end());
    message.set_noise(model.noise);
    AddTall(model.u, precision.LanesToSend(model.u), [&] { return message.mutable_u_packing(); });
    if (model.variance_rule && model.rank() > 0 && features_.contains(v1::VARIANCE_RULE)) {
      Add(*model.variance_rule, *message.mutable_variance_rule());
    } else {
      Add(Shared(model.Variances()));
    }
    const Treatment& treatment = model.treatment;
    message.set_screened(treatment.screened);
    message.set_log(treatment.log);
    message.set_units(static_cast<v1::SharedModel::Side>(treatment.units));
    message.set_cap(model.cap);
    message.set_weighted(static_cast<v1::SharedModel::Side>(model.weighted));
    for (const auto* numbers : {&treatment.row_levels, &treatment.row_spreads, &model.row_weights})
      Add(BytesOf(*numbers));
    message.set_ordered(treatment.ordered);
    if (!model.timing.empty()) Add(model.timing, *message.mutable_timing());
    message.set_ranked(treatment.ranked);
    if (!model.ranking.empty()) Add(model.ranking, *message.mutable_ranking());
    if (!model.mixture.empty()) {
      const std::vector<double> numbers = PackFields(Mixture(model.mixture).Fields());
      message.set_mixture_numbers(numbers.size());
      Add(BytesOf(numbers));
    }
    if (model.kind != model.KindOfParts()) message.set_kind(static_cast<uint32_t>(model.kind));
  }

  std::vector<PayloadPiece> TakePieces() && { return std::move(pieces_); }

 private:
  const Matrix& Shared(const Matrix& whole) {
    const Withholding& withholding = model_.withholding;
    return withholding.rows.empty() || whole.empty() ? whole
                                                     : narrowed_ = withholding.Narrowed(whole);
  }

  // A whole number for each row.
  template <typename MakePacking>
  void AddCounts(const std::vector<double>& counts, MakePacking packing) {
    const auto most = static_cast<uint64_t>(std::ranges::max(counts));
    AddTall(Matrix(counts.size(), 1, counts),
            LanesFor(counts.size(), static_cast<int>(std::bit_width(most)) + 1), packing);
  }

  void AddWithholding(v1::SharedModel& message) {
    message.set_min_row_columns(model_.withholding.min_columns);
    std::vector<uint8_t> marks((model_.u.rows() + 7) / 8);
    for (const uint32_t j : model_.withholding.rows) marks[j / 8] |= 1U << (j % 8);
    Add(BytesOf(marks));
  }

  void Add(const VarianceRule& rule, v1::VarianceRule& message) {
    message.mutable_mean_squares()->Add(rule.mean_squares.begin(), rule.mean_squares.end());
    message.mutable_ridges()->Add(rule.ridges.begin(), rule.ridges.end());
    AddCounts(rule.counts, [&] { return message.mutable_counts_packing(); });
  }

  void Add(const Ranking& ranking, v1::Ranking& message) {
    message.set_ridge(ranking.ridge);
    message.set_unobserved(ranking.unobserved);
    message.set_usual_popularity(ranking.usual_popularity);
    std::vector<double> steps = ranking.popularity;
    for (double& count : steps) count /= kWeightStep;
    AddCounts(steps, [&] { return message.mutable_popularity_packing(); });
  }

  void Add(const Timing& timing, v1::Timing& message) {
    message.set_step(timing.step);
    message.mutable_shape()->Add(timing.shape.begin(), timing.shape.end());
    message.set_thin_times(timing.thin_times.size());
    Add(BytesOf(timing.times));
    AddTall(timing.doubt, timing.DoubtLanes(), [&] { return message.mutable_doubt_packing(); });
    Add(BytesOf(timing.thin_times));
    Add(timing.thin_factors);
    Add(timing.thin_variances);
  }

  const Features& features_;
  const SharedModel& model_;
  std::vector<PayloadPiece> pieces_;
  Matrix narrowed_;  // what Shared last made
};

}  // namespace fedmc
