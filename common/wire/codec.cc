#include "common/wire/codec.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/tls/crypto.h"
#include "common/wire/difference_coding.h"
#include "common/wire/payload_reader.h"
#include "common/wire/payload_writer.h"

namespace fedmc {
namespace {

void EncodeRange(PartRange range, v1::PartRange& message) {
  message.set_begin(range.begin);
  message.set_end(range.end);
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

// The fields that change what an answer holds are refused where the ask has no use for them.
Status TakeAskFields(const v1::Round& round, std::string_view& payload, size_t rows,
                     Request& request) {
  const AskFields fields = request.Fields();
  if ((round.second_moments() && fields.second_moments == nullptr) ||
      (round.review() && fields.review == nullptr) ||
      (round.closed_components_size() > 0 && fields.closed == nullptr) ||
      (round.has_held_version() && fields.held_version == nullptr))
    return Malformed("request");
  if (round.second_moments()) *fields.second_moments = true;
  if (round.review()) *fields.review = true;
  if (round.has_held_version()) *fields.held_version = round.held_version();
  if (fields.column_radius != nullptr) *fields.column_radius = round.column_radius();
  if (fields.closed != nullptr)
    fields.closed->assign(round.closed_components().begin(), round.closed_components().end());
  if (fields.summed_run != nullptr) *fields.summed_run = round.summed_run();
  if (fields.noisy != nullptr) *fields.noisy = DecodeNoisy(round.noisy());
  if (fields.probe != nullptr) {
    ASSIGN_OR_RETURN(*fields.probe, TakeTall(payload, rows, request.model.withholding,
                                             round.probe_columns(), round.probe_packing()));
    if (!AllFinite(fields.probe->cells())) return Malformed("matrix");
  }
  if (const size_t width = request.model.width(); fields.mixing != nullptr) {
    ASSIGN_OR_RETURN(*fields.mixing, TakeMatrix(payload, 2 * width, width));
  }
  if (fields.shapes == nullptr) return OkStatus();
  constexpr int kNumbers = std::tuple_size_v<Shape>;
  if (round.shapes_size() != kTrialShapes * kNumbers) return Malformed("request");
  for (int i = 0; i < round.shapes_size(); ++i)
    (*fields.shapes)[i / kNumbers][i % kNumbers] = round.shapes(i);
  return OkStatus();
}

Transmission TransmitPieces(v1::CenterMessage head, std::vector<PayloadPiece> pieces,
                            const Features& features, PayloadHistory* history) {
  if (history != nullptr && features.contains(v1::COMPACT_ROUNDS)) {
    const std::string payload = history->Compact(std::move(pieces), head);
    return Transmit(std::move(head), {payload});
  }
  std::vector<std::string_view> payload;
  for (const PayloadPiece& piece : pieces) payload.push_back(piece.Bytes());
  return Transmit(std::move(head), payload);
}

// The digits that lose nothing of a U that a descent has rounded.
Precision LosslessFor(const Matrix& u) {
  const Precision precision{LaneBits(kFewestCodedLanes) - 1};
  Matrix rounded = u;
  precision.Round(rounded);
  return rounded == u ? precision : Precision{};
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
                         const Agreement& agreement, PayloadHistory* history) {
  v1::CenterMessage head;
  v1::Round& round = *head.mutable_round();
  round.set_attempt(label.attempt);
  round.set_round(label.round);
  round.set_phase(label.phase);
  if (label.progress && agreement.features.contains(v1::COMPACT_ROUNDS)) {
    head.set_share_done(static_cast<float>(label.progress->share));
    head.set_seconds_left(static_cast<float>(label.progress->seconds_left));
  }
  round.mutable_unit_exponents()->Add(label.units.exponents.begin(), label.units.exponents.end());
  if (label.units.row_lanes > 1) round.set_answer_lanes(label.units.row_lanes);
  for (const v1::Holdback& holdback : agreement.holdbacks) *round.add_holdbacks() = holdback;
  round.set_ask(static_cast<v1::Round::Ask>(request.number()));
  round.set_objective(static_cast<v1::Round::Objective>(request.objective()));
  round.set_probe_columns(request.probe().columns());
  round.set_second_moments(request.second_moments());
  round.set_parts(request.split.parts);
  EncodeRange(request.split.solve, *round.mutable_solve());
  EncodeRange(request.split.score, *round.mutable_score());
  EncodeRange(request.split.test, *round.mutable_test());
  if (const auto version = request.held_version()) round.set_held_version(*version);
  round.set_column_radius(request.column_radius());
  round.set_review(request.review());
  round.set_summed_run(request.summed_run());
  round.mutable_closed_components()->Add(request.closed().begin(), request.closed().end());
  if (const NoisyTerms* terms = request.noisy_terms()) EncodeNoisy(*terms, *round.mutable_noisy());
  if (const TrialShapes* shapes = request.shapes()) {
    for (const Shape& shape : *shapes) round.mutable_shapes()->Add(shape.begin(), shape.end());
  }
  PayloadWriter payload(agreement.features, request.model);
  round.set_waiting_bytes(label.waiting.size());
  payload.Add(label.waiting);
  const Grain& grain = label.units.grain;
  round.mutable_answer_steps()->Add(grain.columns.begin(), grain.columns.end());
  round.set_answer_rows(grain.rows.size());
  if (!grain.empty()) round.set_answer_stretch(label.units.stretch);
  payload.Add(BytesOf(grain.rows));
  payload.AddModel(request.precision, *round.mutable_model());
  payload.AddTall(request.probe(), request.precision.LanesToSend(request.probe()),
                  [&] { return round.mutable_probe_packing(); });
  payload.Add(request.mixing());
  return TransmitPieces(std::move(head), std::move(payload).TakePieces(), agreement.features,
                        history);
}

Transmission EncodeFinish(const SharedModel& model, int chosen_round, const Features& features,
                          bool started_cold, bool rank_limited) {
  v1::CenterMessage head;
  head.mutable_finish()->set_started_cold(started_cold);
  head.mutable_finish()->set_rank_limited(rank_limited);
  head.mutable_finish()->set_chosen_round(chosen_round);
  PayloadWriter payload(features, model);
  payload.AddModel(features.contains(v1::COMPACT_ROUNDS) ? LosslessFor(model.u) : Precision{},
                   *head.mutable_finish()->mutable_model());
  PayloadHistory none;
  return TransmitPieces(std::move(head), std::move(payload).TakePieces(), features, &none);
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
  const uint32_t most_lanes = round.answer_steps().empty() ? kMostLanes : kMostFlatLanes;
  if (round.unit_exponents_size() != kBlocks.size() || round.answer_lanes() > most_lanes)
    return Malformed("scale");
  label.units.row_lanes = std::max(static_cast<int>(round.answer_lanes()), 1);
  std::copy_n(round.unit_exponents().begin(), kBlocks.size(), label.units.exponents.begin());
  for (const int exponent : label.units.exponents) {
    if (exponent < -kMaxUnitExponent || exponent > kMaxUnitExponent) return Malformed("scale");
  }
  return label;
}

StatusOr<Request> DecodeRequest(const v1::Round& round, std::string_view payload, size_t rows) {
  std::optional<Ask> ask = AskNumbered(round.ask());
  if (!ask) return Malformed("request");
  Request request{*std::move(ask)};
  ASSIGN_OR_RETURN(request.split, DecodeSplit(round));
  ASSIGN_OR_RETURN(request.model,
                   TakeModel(round.model(), payload, request.Is<StepColumnsAsk>() ? 0 : rows));
  RETURN_IF_ERROR(TakeAskFields(round, payload, rows, request));
  if (!payload.empty() || round.objective() != static_cast<int>(request.objective()) ||
      !request.IsCoherent())
    return Malformed("request");
  return request;
}

StatusOr<SharedModel> DecodeFinish(const v1::Finish& finish, std::string_view payload,
                                   size_t rows) {
  ASSIGN_OR_RETURN(SharedModel model, TakeModel(finish.model(), payload, rows));
  if (!payload.empty() || (model.facts().has_mixture && model.mixture.members.empty()) ||
      (model.facts().weighs_interactions && (model.ranking.empty() || model.width() == 0)))
    return Malformed("model");
  return model;
}

std::string PackWaiting(const std::vector<Waiting>& waiting) {
  std::string bytes((waiting.size() + 3) / 4, 0);
  for (size_t j = 0; j < waiting.size(); ++j)
    bytes[j / 4] = static_cast<char>(static_cast<uint8_t>(bytes[j / 4]) |
                                     (static_cast<uint32_t>(waiting[j]) << (j % 4 * 2)));
  return bytes;
}

StatusOr<std::vector<Waiting>> TakeWaiting(const v1::Round& round, std::string_view& payload,
                                           size_t rows) {
  std::vector<Waiting> waiting;
  const size_t bytes = round.waiting_bytes();
  if (bytes == 0) return waiting;
  if (bytes != (rows + 3) / 4 || bytes > payload.size()) return Malformed("request");
  for (size_t j = 0; j < rows; ++j) {
    const uint32_t byte = static_cast<uint8_t>(payload[j / 4]);
    if (waiting.emplace_back(static_cast<Waiting>((byte >> (j % 4 * 2)) & 3U)) > Waiting::kAll)
      return Malformed("request");
  }
  payload.remove_prefix(bytes);
  return waiting;
}

Status TakeGrain(const v1::Round& round, std::string_view& payload, Units& units) {
  if (round.answer_rows() > payload.size()) return Malformed("scale");
  units.grain = {{payload.begin(), payload.begin() + round.answer_rows()},
                 {round.answer_steps().begin(), round.answer_steps().end()}};
  payload.remove_prefix(round.answer_rows());
  units.stretch = round.answer_stretch();
  return OkStatus();
}

Status CheckGrain(const Units& units, const Request& request) {
  if (units.grain.empty() && units.grain.rows.empty()) return OkStatus();
  const SumsLayout layout = request.Layout();
  const bool may_flatten =
      layout.magnitude == Magnitude::kGradient || layout.magnitude == Magnitude::kProduct;
  return may_flatten && request.SharedRows() * layout.row_width >= Grain::kFewestCells &&
                 units.StretchedGrain().Fits(request.SharedRows(), layout.row_width)
             ? OkStatus()
             : Malformed("scale");
}

std::string DigestOfRound(v1::Round round, std::string_view payload) {
  round.clear_attempt();
  round.clear_unit_exponents();
  round.clear_answer_lanes();
  round.clear_answer_stretch();
  round.clear_holdbacks();
  return Sha256({round.SerializeAsString(), payload});
}

}  // namespace fedmc
