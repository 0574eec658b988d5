#include "common/wire/wording.h"

#include "common/base/text.h"

namespace fedmc {

std::string KindOf(const v1::NodeMessage& message) {
  const auto* field = v1::NodeMessage::descriptor()->FindFieldByNumber(message.kind_case());
  return field != nullptr ? std::string(field->name()) : "unknown";
}

std::string DescribeRule(v1::Refusal::Rule rule) {
  switch (rule) {
    case v1::Refusal::REQUIRE_MASKING:
    case v1::Refusal::MIN_PEERS:
    case v1::Refusal::MAX_ROUNDS:
    case v1::Refusal::MAX_RANK:
    case v1::Refusal::ALLOW_SAMPLE_SPLIT:
    case v1::Refusal::MIN_ROW_COLUMNS:
    case v1::Refusal::REQUIRE_PEERS:
    case v1::Refusal::EXACT_COHORT:
    case v1::Refusal::MAX_EPSILON:
    case v1::Refusal::VALUE_RANGE:
    case v1::Refusal::REQUIRE_AUTO_ROWS:
    case v1::Refusal::ALLOW_AUTO_ROWS:
    case v1::Refusal::ALLOW_MIXTURES:
      return "the job breaks its rule policy." + Lowercase(v1::Refusal::Rule_Name(rule));
    case v1::Refusal::UNPROVEN_CATALOGUE:
      return "it has no record of agreeing on this catalogue";
    case v1::Refusal::ROW_OUTSIDE_CATALOGUE:
      return "its data has a row outside the catalogue";
    case v1::Refusal::VALUE_OUTSIDE_TRANSFORM:
      return "its data has a value of -1 or less, which --transform log cannot take";
    case v1::Refusal::NO_ENTRIES:
      return "it has no entry in any row of the catalogue";
    case v1::Refusal::NOTHING_TO_RANK:
      return "it has no value above 0, and ranking counts only those";
    case v1::Refusal::SHORT_OF_MEMORY:
      return "it has too little memory for this many rows at this rank";
    case v1::Refusal::UNCLEAR_DATES:
      return "it cannot tell how to read its dates";
    case v1::Refusal::BAD_KEY_SHARE:
      return "a peer's key share failed verification, or that peer's certificate is revoked";
    case v1::Refusal::UNUSABLE_DATA:
      return "its data file cannot be used; its own log says why";
    case v1::Refusal::LOCAL_FAULT:
      return "something is wrong with its config or its files; its own log says what";
    case v1::Refusal::STATE_LOST:
      return "it no longer holds the state that this method keeps at the nodes";
    default:
      return "it found a request malformed";
  }
}

}  // namespace fedmc
