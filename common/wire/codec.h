// Requests and models to and from their messages.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/progress.h"
#include "common/base/status.h"
#include "common/exchange/request.h"
#include "common/sums/fixed_point.h"
#include "common/wire/compaction.h"
#include "common/wire/features.h"
#include "common/wire/transmission.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc {

inline constexpr size_t kChunkBytes = size_t{1} << 20;
inline constexpr size_t kChunkWords = kChunkBytes / sizeof(uint64_t);

Transmission Transmit(v1::CenterMessage head, const std::vector<std::string_view>& payload = {});
size_t TransmissionBytes(const Transmission& transmission);

// The fields of a Round that are not part of the Request.
struct RoundLabel {
  uint64_t attempt = 0;
  int round = 0;
  std::string phase;
  Units units = {};
  std::string waiting = {};  // as PackWaiting gives it; empty if no change has to wait
  std::optional<RunProgress> progress = std::nullopt;
};

// What a cohort can be sent, and why no more.
struct Agreement {
  Features features;
  std::vector<v1::Holdback> holdbacks = {};
  // In a private job: a digest of all that the nodes' noise depends on, beside the request.
  std::string noise_context = {};
  uint64_t epoch = 0;  // of the masks
  // While it stays the same, every member has been sent all the same rounds.
  uint64_t generation = 0;
};

// With `history`, which must be that of all the receivers, it is compacted if they allow that.
Transmission EncodeRound(const RoundLabel& label, const Request& request,
                         const Agreement& agreement, PayloadHistory* history = nullptr);
// Loses no digit.
Transmission EncodeFinish(const SharedModel& model, int chosen_round, const Features& features,
                          bool started_cold = false, bool rank_limited = false);

// In pieces. `seconds` are left out if they are not given.
std::vector<v1::NodeMessage> EncodeAnswer(uint64_t attempt, const EncodedSums& sums,
                                          std::optional<double> seconds);

// These trust nothing: a result has consistent shapes, for `rows` rows, and finite numbers.
StatusOr<RoundLabel> DecodeLabel(const v1::Round& round);
StatusOr<Request> DecodeRequest(const v1::Round& round, std::string_view payload, size_t rows);
StatusOr<SharedModel> DecodeFinish(const v1::Finish& finish, std::string_view payload, size_t rows);

std::string PackWaiting(const std::vector<Waiting>& waiting);
// Takes it off the front of `payload`. Empty if the round has none.
StatusOr<std::vector<Waiting>> TakeWaiting(const v1::Round& round, std::string_view& payload,
                                           size_t rows);

// Takes the answer's grain, whose rows come next. It can be checked once the request is known.
Status TakeGrain(const v1::Round& round, std::string_view& payload, Units& units);
Status CheckGrain(const Units& units, const Request& request);

// The same for every attempt at one request.
std::string DigestOfRound(v1::Round round, std::string_view payload);

}  // namespace fedmc
