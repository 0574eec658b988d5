#include "common/wire/codec.h"

#include <algorithm>
#include <cstring>

#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

Status Malformed(std::string_view what) {
  return FederationError("the center sent a malformed {}", what);
}

void EncodeModel(const SharedModel& model, v1::SharedModel& message) {
  message.set_shift(model.shift);
  message.set_scale(model.scale);
  message.set_rank(model.rank());
  message.set_offsets(model.offsets);
  message.mutable_ridge()->Add(model.ridge.begin(), model.ridge.end());
  message.set_noise(model.noise);
}

void EncodeRange(PartRange range, v1::PartRange& message) {
  message.set_begin(range.begin);
  message.set_end(range.end);
}

StatusOr<Matrix> TakeMatrix(std::string_view& payload, size_t rows, size_t columns) {
  const size_t bytes = rows * columns * sizeof(double);
  if (columns > kMaxRank + 1 || payload.size() < bytes) return Malformed("matrix");
  Matrix matrix(rows, columns);
  if (bytes > 0) std::memcpy(matrix.cells().data(), payload.data(), bytes);
  payload.remove_prefix(bytes);
  return matrix;
}

StatusOr<SharedModel> TakeModel(const v1::SharedModel& message, std::string_view& payload,
                                size_t rows) {
  SharedModel model;
  model.shift = message.shift();
  model.scale = message.scale();
  model.offsets = message.offsets();
  model.ridge.assign(message.ridge().begin(), message.ridge().end());
  model.noise = message.noise();
  ASSIGN_OR_RETURN(model.u,
                   TakeMatrix(payload, rows, size_t{message.rank()} + (model.offsets ? 1 : 0)));
  if (model.noise > 0) {
    ASSIGN_OR_RETURN(model.variance, TakeMatrix(payload, rows, message.rank()));
  }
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

Transmission EncodeRound(const RoundLabel& label, const Request& request) {
  v1::CenterMessage head;
  v1::Round& round = *head.mutable_round();
  round.set_attempt(label.attempt);
  round.set_round(label.round);
  round.set_phase(label.phase);
  round.mutable_unit_exponents()->Add(label.exponents.begin(), label.exponents.end());
  round.set_ask(static_cast<v1::Round::Ask>(request.ask));
  EncodeModel(request.model, *round.mutable_model());
  round.set_probe_columns(request.probe.columns());
  round.set_second_moments(request.second_moments);
  round.set_parts(request.split.parts);
  EncodeRange(request.split.solve, *round.mutable_solve());
  EncodeRange(request.split.score, *round.mutable_score());
  EncodeRange(request.split.test, *round.mutable_test());
  if (request.held_version) round.set_held_version(*request.held_version);
  round.set_column_radius(request.column_radius);
  return Transmit(std::move(head),
                  {BytesOf(request.model.u.cells()), BytesOf(request.model.variance.cells()),
                   BytesOf(request.probe.cells()), BytesOf(request.mixing.cells())});
}

Transmission EncodeFinish(const SharedModel& model) {
  v1::CenterMessage head;
  EncodeModel(model, *head.mutable_finish()->mutable_model());
  return Transmit(std::move(head), {BytesOf(model.u.cells()), BytesOf(model.variance.cells())});
}

StatusOr<RoundLabel> DecodeLabel(const v1::Round& round) {
  RoundLabel label{round.attempt(), static_cast<int>(round.round()), round.phase().substr(0, 32)};
  if (round.unit_exponents_size() != kBlocks.size()) return Malformed("scale");
  std::copy_n(round.unit_exponents().begin(), kBlocks.size(), label.exponents.begin());
  for (const int exponent : label.exponents) {
    if (exponent < -kMaxUnitExponent || exponent > kMaxUnitExponent) return Malformed("scale");
  }
  return label;
}

StatusOr<Request> DecodeRequest(const v1::Round& round, std::string_view payload, size_t rows) {
  if (round.ask() == v1::Round::ASK_UNSPECIFIED || !v1::Round::Ask_IsValid(round.ask())) {
    return Malformed("request");
  }
  Request request;
  request.ask = static_cast<Ask>(round.ask());
  request.second_moments = round.second_moments();
  request.column_radius = round.column_radius();
  if (round.has_held_version()) request.held_version = round.held_version();
  ASSIGN_OR_RETURN(request.split, DecodeSplit(round));
  ASSIGN_OR_RETURN(request.model,
                   TakeModel(round.model(), payload, request.ask == Ask::kStepColumns ? 0 : rows));
  const size_t width = request.model.width();
  if (request.ask == Ask::kPower) {
    ASSIGN_OR_RETURN(request.probe, TakeMatrix(payload, rows, round.probe_columns()));
  } else if (request.ask == Ask::kStepColumns) {
    ASSIGN_OR_RETURN(request.mixing, TakeMatrix(payload, 2 * width, width));
  }
  const bool uses_held = request.ask == Ask::kHeldGradient || request.ask == Ask::kStepColumns;
  if (!payload.empty() || (uses_held && (!request.held_version || request.model.noise > 0))) {
    return Malformed("request");
  }
  return request;
}

StatusOr<SharedModel> DecodeFinish(const v1::Finish& finish, std::string_view payload,
                                   size_t rows) {
  ASSIGN_OR_RETURN(SharedModel model, TakeModel(finish.model(), payload, rows));
  if (!payload.empty()) return Malformed("model");
  return model;
}

std::string KindOf(const v1::NodeMessage& message) {
  const auto* field = v1::NodeMessage::descriptor()->FindFieldByNumber(message.kind_case());
  return field != nullptr ? field->name() : "unknown";
}

std::string DescribeRule(v1::Refusal::Rule rule) {
  switch (rule) {
    case v1::Refusal::REQUIRE_MASKING:
    case v1::Refusal::MIN_PEERS:
    case v1::Refusal::MAX_ROUNDS:
    case v1::Refusal::MAX_RANK:
    case v1::Refusal::ALLOW_SAMPLE_SPLIT:
      return "the job breaks its rule policy." + Lowercase(v1::Refusal::Rule_Name(rule));
    case v1::Refusal::ROW_OUTSIDE_CATALOGUE:
      return "its data has a row outside the catalogue";
    case v1::Refusal::BAD_KEY_SHARE:
      return "a peer's key share failed verification";
    case v1::Refusal::STATE_LOST:
      return "it no longer holds the state that this method keeps at the nodes";
    default:
      return "it found a request malformed";
  }
}

}  // namespace fedmc
