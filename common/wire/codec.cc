#include "common/wire/codec.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <deque>

#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/sums/coherence.h"
#include "common/tls/crypto.h"

namespace fedmc {
namespace {

Status Malformed(std::string_view what) {
  return FederationError("the center sent a malformed {}", what);
}

// Gathers the matrices that follow a message.
class PayloadWriter {
 public:
  // The arguments must outlive the writer.
  PayloadWriter(const Features& features, const SharedModel& model)
      : features_(features), model_(model) {}

  // `whole` must outlive the writer. `packing` is called if it is packed.
  template <typename MakePacking>
  void AddTall(const Matrix& whole, int lanes, MakePacking packing) {
    if (lanes == 1 || !features_.contains(v1::PACKED_NUMBERS)) return Add(Shared(whole));
    const PackedMatrix& packed = packed_.emplace_back(Pack(Shared(whole), lanes));
    v1::Packing& message = *packing();
    message.set_lanes(lanes);
    message.mutable_exponents()->Add(packed.exponents.begin(), packed.exponents.end());
    pieces_.push_back(BytesOf(packed.words));
  }

  void Add(const Matrix& matrix) { pieces_.push_back(BytesOf(matrix.cells())); }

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
      Add(Shared(made_.emplace_back(model.Variances())));
    }
    const Treatment& treatment = model.treatment;
    message.set_screened(treatment.screened);
    message.set_log(treatment.log);
    message.set_units(static_cast<v1::SharedModel::Side>(treatment.units));
    message.set_cap(model.cap);
    message.set_weighted(static_cast<v1::SharedModel::Side>(model.weighted));
    for (const auto* numbers : {&treatment.row_levels, &treatment.row_spreads, &model.row_weights})
      pieces_.push_back(BytesOf(*numbers));
    message.set_ordered(treatment.ordered);
    if (model.IsTimed()) Add(model.timing, *message.mutable_timing());
    message.set_ranked(treatment.ranked);
    if (model.IsRanking()) Add(model.ranking, *message.mutable_ranking());
  }

  const std::vector<std::string_view>& pieces() const { return pieces_; }

 private:
  const Matrix& Shared(const Matrix& whole) {
    const Withholding& withholding = model_.withholding;
    return withholding.rows.empty() || whole.empty()
               ? whole
               : made_.emplace_back(withholding.Narrowed(whole));
  }

  // A whole number for each row.
  template <typename MakePacking>
  void AddCounts(const std::vector<double>& counts, MakePacking packing) {
    const auto most = static_cast<uint64_t>(std::ranges::max(counts));
    AddTall(made_.emplace_back(counts.size(), 1, counts),
            LanesFor(counts.size(), static_cast<int>(std::bit_width(most)) + 1), packing);
  }

  void AddWithholding(v1::SharedModel& message) {
    message.set_min_row_columns(model_.withholding.min_columns);
    marks_.resize((model_.u.rows() + 7) / 8);
    for (const uint32_t j : model_.withholding.rows) marks_[j / 8] |= 1U << (j % 8);
    pieces_.push_back(BytesOf(marks_));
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
    pieces_.push_back(BytesOf(timing.times));
    AddTall(timing.doubt, timing.DoubtLanes(), [&] { return message.mutable_doubt_packing(); });
    pieces_.push_back(BytesOf(timing.thin_times));
    Add(timing.thin_factors);
    Add(timing.thin_variances);
  }

  const Features& features_;
  const SharedModel& model_;
  std::vector<std::string_view> pieces_;
  // What some of the pieces point into.
  std::deque<PackedMatrix> packed_;
  std::deque<Matrix> made_;
  std::vector<uint8_t> marks_;
};

void EncodeRange(PartRange range, v1::PartRange& message) {
  message.set_begin(range.begin);
  message.set_end(range.end);
}

template <typename T>
StatusOr<std::vector<T>> Take(std::string_view& payload, size_t count) {
  if (payload.size() / sizeof(T) < count) return Malformed("matrix");
  std::vector<T> numbers(count);
  if (count > 0) std::memcpy(numbers.data(), payload.data(), count * sizeof(T));
  payload.remove_prefix(count * sizeof(T));
  return numbers;
}

StatusOr<Matrix> TakeMatrix(std::string_view& payload, size_t rows, size_t columns,
                            const v1::Packing& packing = v1::Packing::default_instance()) {
  if (columns > kMaxRank + 1) return Malformed("matrix");
  if (packing.lanes() == 0) {
    ASSIGN_OR_RETURN(std::vector<double> cells, Take<double>(payload, rows * columns));
    return Matrix(rows, columns, std::move(cells));
  }
  PackedMatrix packed{static_cast<int>(packing.lanes()),
                      {packing.exponents().begin(), packing.exponents().end()},
                      {}};
  if (packing.lanes() > kMostLanes || packed.exponents.size() != columns)
    return Malformed("matrix");
  ASSIGN_OR_RETURN(packed.words, Take<uint64_t>(payload, WordsFor(rows * columns, packed.lanes)));
  return Unpack(packed, rows);
}

// Of `rows` rows, with zeros in those that are withheld.
StatusOr<Matrix> TakeTall(std::string_view& payload, size_t rows, const Withholding& withholding,
                          size_t columns,
                          const v1::Packing& packing = v1::Packing::default_instance()) {
  ASSIGN_OR_RETURN(Matrix narrow,
                   TakeMatrix(payload, rows - withholding.rows.size(), columns, packing));
  return withholding.Widened(std::move(narrow));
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
  if (!model.IsValid()) return Malformed("model");
  return model;
}

StatusOr<Split> DecodeSplit(const v1::Round& round) {
  const auto range = [](const v1::PartRange& r) { return PartRange{r.begin(), r.end()}; };
  const Split split{round.parts(), range(round.solve()), range(round.score()), range(round.test())};
  if (split.parts < 1 || split.parts > kMaxParts) return Malformed("split");
  for (const PartRange& part : {split.solve, split.score, split.test}) {
    if (part.begin > part.end || part.end > split.parts) return Malformed("split");
  }
  return split;
}

NoisyTerms DecodeNoisy(const v1::NoisyTerms& message) {
  return {message.multiplier(),       message.lowest(),    message.highest(),
          message.statistics_share(), message.deviation(), message.factor_gain(),
          message.statistics_gain()};
}

void EncodeNoisy(const NoisyTerms& terms, v1::NoisyTerms& message) {
  message.set_multiplier(terms.multiplier);
  message.set_lowest(terms.lowest);
  message.set_highest(terms.highest);
  message.set_statistics_share(terms.statistics_share);
  message.set_deviation(terms.deviation);
  message.set_factor_gain(terms.factor_gain);
  message.set_statistics_gain(terms.statistics_gain);
}

}  // namespace

Transmission Transmit(v1::CenterMessage head, const std::vector<std::string_view>& payload) {
  auto messages = std::make_shared<std::vector<v1::CenterMessage>>();
  size_t total = 0;
  for (const std::string_view piece : payload) total += piece.size();
  head.set_payload_bytes(total);
  messages->push_back(std::move(head));
  for (std::string_view piece : payload) {
    while (!piece.empty()) {
      if (messages->back().payload().size() == kChunkBytes) messages->emplace_back();
      std::string& chunk = *messages->back().mutable_payload();
      const size_t taken = std::min(piece.size(), kChunkBytes - chunk.size());
      chunk.append(piece.substr(0, taken));
      piece.remove_prefix(taken);
    }
  }
  return messages;
}

size_t TransmissionBytes(const Transmission& transmission) {
  size_t bytes = 0;
  for (const v1::CenterMessage& message : *transmission) bytes += message.ByteSizeLong();
  return bytes;
}

Transmission EncodeRound(const RoundLabel& label, const Request& request,
                         const Agreement& agreement) {
  v1::CenterMessage head;
  v1::Round& round = *head.mutable_round();
  round.set_attempt(label.attempt);
  round.set_round(label.round);
  round.set_phase(label.phase);
  round.mutable_unit_exponents()->Add(label.units.exponents.begin(), label.units.exponents.end());
  if (label.units.row_lanes > 1) round.set_answer_lanes(label.units.row_lanes);
  for (const v1::Holdback& holdback : agreement.holdbacks) *round.add_holdbacks() = holdback;
  round.set_ask(static_cast<v1::Round::Ask>(request.ask));
  round.set_objective(static_cast<v1::Round::Objective>(request.objective));
  round.set_probe_columns(request.probe.columns());
  round.set_second_moments(request.second_moments);
  round.set_parts(request.split.parts);
  EncodeRange(request.split.solve, *round.mutable_solve());
  EncodeRange(request.split.score, *round.mutable_score());
  EncodeRange(request.split.test, *round.mutable_test());
  if (request.held_version) round.set_held_version(*request.held_version);
  round.set_column_radius(request.column_radius);
  round.set_review(request.review);
  if (request.IsNoisy()) EncodeNoisy(request.noisy, *round.mutable_noisy());
  if (request.ask == Ask::kShapes) {
    for (const Shape& shape : request.shapes)
      round.mutable_shapes()->Add(shape.begin(), shape.end());
  }
  PayloadWriter payload(agreement.features, request.model);
  payload.AddModel(request.precision, *round.mutable_model());
  payload.AddTall(request.probe, request.precision.LanesToSend(request.probe),
                  [&] { return round.mutable_probe_packing(); });
  payload.Add(request.mixing);
  return Transmit(std::move(head), payload.pieces());
}

Transmission EncodeFinish(const SharedModel& model, int chosen_round, const Features& features) {
  v1::CenterMessage head;
  head.mutable_finish()->set_chosen_round(chosen_round);
  PayloadWriter payload(features, model);
  payload.AddModel({}, *head.mutable_finish()->mutable_model());
  return Transmit(std::move(head), payload.pieces());
}

std::vector<v1::NodeMessage> EncodeAnswer(uint64_t attempt, const EncodedSums& sums,
                                          std::optional<double> seconds) {
  std::vector<v1::NodeMessage> pieces;
  std::span<const uint64_t> left = sums.words;
  do {
    v1::Answer& piece = *pieces.emplace_back().mutable_answer();
    const size_t count = std::min(left.size(), kChunkWords);
    piece.set_attempt(attempt);
    piece.set_first_word(sums.words.size() - left.size());
    piece.mutable_words()->assign(BytesOf(left.first(count)));
    left = left.subspan(count);
  } while (!left.empty());
  v1::Answer& last = *pieces.back().mutable_answer();
  last.mutable_scalars()->assign(BytesOf(sums.scalars));
  if (seconds) last.set_compute_seconds(*seconds);
  return pieces;
}

StatusOr<RoundLabel> DecodeLabel(const v1::Round& round) {
  RoundLabel label{round.attempt(), static_cast<int>(round.round()), round.phase().substr(0, 32)};
  if (round.unit_exponents_size() != kBlocks.size() || round.answer_lanes() > kMostLanes)
    return Malformed("scale");
  label.units.row_lanes = std::max(static_cast<int>(round.answer_lanes()), 1);
  std::copy_n(round.unit_exponents().begin(), kBlocks.size(), label.units.exponents.begin());
  for (const int exponent : label.units.exponents) {
    if (exponent < -kMaxUnitExponent || exponent > kMaxUnitExponent) return Malformed("scale");
  }
  return label;
}

StatusOr<Request> DecodeRequest(const v1::Round& round, std::string_view payload, size_t rows) {
  if (round.ask() == v1::Round::ASK_UNSPECIFIED || !v1::Round::Ask_IsValid(round.ask()) ||
      !v1::Round::Objective_IsValid(round.objective())) {
    return Malformed("request");
  }
  Request request;
  request.ask = static_cast<Ask>(round.ask());
  request.objective = static_cast<ObjectiveKind>(round.objective());
  request.second_moments = round.second_moments();
  request.column_radius = round.column_radius();
  request.review = round.review();
  request.noisy = DecodeNoisy(round.noisy());
  if (round.has_held_version()) request.held_version = round.held_version();
  ASSIGN_OR_RETURN(request.split, DecodeSplit(round));
  ASSIGN_OR_RETURN(request.model,
                   TakeModel(round.model(), payload, request.ask == Ask::kStepColumns ? 0 : rows));
  const size_t width = request.model.width();
  if (request.ask == Ask::kPower || request.ask == Ask::kNoisyGradient ||
      (request.ask == Ask::kSpreads && round.probe_columns() > 0)) {
    ASSIGN_OR_RETURN(request.probe, TakeTall(payload, rows, request.model.withholding,
                                             round.probe_columns(), round.probe_packing()));
    if (!AllFinite(request.probe.cells())) return Malformed("matrix");
  } else if (request.ask == Ask::kStepColumns) {
    ASSIGN_OR_RETURN(request.mixing, TakeMatrix(payload, 2 * width, width));
  } else if (request.ask == Ask::kShapes) {
    constexpr int kNumbers = std::tuple_size_v<Shape>;
    if (round.shapes_size() != kTrialShapes * kNumbers) return Malformed("request");
    for (int i = 0; i < round.shapes_size(); ++i)
      request.shapes[i / kNumbers][i % kNumbers] = round.shapes(i);
  }
  if (!payload.empty() || !IsCoherent(request)) return Malformed("request");
  return request;
}

StatusOr<SharedModel> DecodeFinish(const v1::Finish& finish, std::string_view payload,
                                   size_t rows) {
  ASSIGN_OR_RETURN(SharedModel model, TakeModel(finish.model(), payload, rows));
  if (!payload.empty() || model.treatment.ranked != model.IsRanking() ||
      (model.IsRanking() && model.width() == 0))
    return Malformed("model");
  return model;
}

std::string DigestOfRound(v1::Round round, std::string_view payload) {
  round.clear_attempt();
  round.clear_unit_exponents();
  round.clear_answer_lanes();
  round.clear_holdbacks();
  return Sha256({round.SerializeAsString(), payload});
}

}  // namespace fedmc
