#pragma once

#include <optional>
#include <string>

#include "common/base/progress.h"
#include "common/base/stopwatch.h"
#include "common/wire/compaction.h"
#include "common/wire/features.h"
#include "node/daemon/center_client.h"
#include "node/daemon/noise_account.h"
#include "node/daemon/participant.h"
#include "node/privacy/id_holder.h"
#include "node/privacy/key_agreement.h"

namespace fedmc::node {

inline Objection BadRequest(const Status& cause) {
  return {v1::Refusal::BAD_REQUEST, Message(cause)};
}

// The node's half of the protocol, over one stream. Keys die with it. One thread drives it, so it
// has no lock.
class Session {
 public:
  Session(Participant& node, CenterStream& stream) : node_(node), stream_(stream) {}

  // OK when the model is saved and the center knows it. UNAVAILABLE if the stream broke and
  // another may do better, ALREADY_EXISTS if the node's name is taken; other errors are final.
  Status Run();

  // Whether the center admitted the node.
  bool joined() const { return job_.has_value(); }

 private:
  Status Converse();
  Status Receive(v1::CenterMessage& head, std::string& payload);
  Status Send(const v1::NodeMessage& message);
  Status Refuse(const Objection& objection);
  // Names, once each, the features that `party` keeps off.
  void LogFeaturesOff(const std::string& party, const v1::Release& release);

  Status OnJob(const v1::CenterMessage& head, const std::string& payload);
  Status SendReady(const v1::Job& job);
  // Refuses a job that cannot fit, or touches the memory that it will need.
  Status ClaimMemoryFor(const v1::CenterMessage& head);
  Status AdoptJob(const v1::CenterMessage& head, const std::string& payload);
  // Adds the node's own rows to `catalogue`, if the job lets it keep those.
  // Unless `against_encoding` is empty, it says why the fit is to see the values as they are.
  void OpenWorkspace(const v1::Job& job, std::string_view against_encoding);
  void DropScales(std::string_view why, bool only_drafted);
  Status AdoptRows(const v1::Job& job, Ids catalogue, TimeReading reading);
  // Adds to `catalogue`, as rows of the node's own, the levels of its categories that it lacks.
  void KeepOwnLevels(const v1::Job& job, Ids& catalogue);
  Status OnRowsRound(const v1::RowsRound& round, const std::string& payload);
  Status OnKeyRequest(const v1::KeyRequest& request);
  Status OnKeyShares(const v1::KeyShares& shares);
  Status CheckValuesFor(const SharedModel& model);
  Status OnRound(const v1::Round& round, const std::string& payload);
  StatusOr<Request> Accept(const v1::Round& round, std::string_view payload,
                           const Answered& answered, std::vector<Waiting>& waiting, Units& units);
  Status HoldChanges(const std::vector<Waiting>& waiting, const Request& request);
  StatusOr<Sums> OwnSums(const Request& request, const Request& as_sent,
                         const std::vector<Waiting>& waiting);
  Status Notice(const v1::Round& round, const Request& request);
  Status OnFinish(const v1::Finish& finish, const std::string& payload);
  Status SendSaved();
  Status KeepModel(SharedModel shared);

  Participant& node_;
  CenterStream& stream_;
  std::optional<v1::Job> job_;
  std::optional<KeyAgreement> agreement_;
  std::optional<Masks> masks_;
  bool awaits_rows_ = false;  // whether the job in hand has no catalogue yet
  std::vector<std::string> cohort_;
  std::optional<IdHolder> id_holder_;
  v1::RowsRound::Spelling spelling_ = v1::RowsRound::VERBATIM;  // of its ids
  std::string terms_;
  std::optional<Status> private_outcome_;      // of the node's own fit, in a private job
  std::optional<SharedModel> unproven_model_;  // to be kept once the stream has closed
  Features center_features_;
  std::optional<NoiseAccount> noise_;  // of a private job
  Features features_off_;
  PayloadHistory history_;
  size_t received_bytes_ = 0;            // of the last message, with its payload as it travelled
  std::optional<RunProgress> progress_;  // that came with it
  Stopwatch since_answer_;
};

}  // namespace fedmc::node
