#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "common/base/stopwatch.h"
#include "common/sums/fixed_point.h"

namespace fedmc::v1 {
class Answer;
}

namespace fedmc::server {

struct NodeTiming {
  double compute_seconds = 0;  // as the node reports it
  double answer_seconds = 0;   // from sending the request to having the whole answer
};

// The running total of one attempt at a round. Pieces are added as they arrive, so the center
// holds one matrix however many nodes there are. In return, the total is of no use until every
// node has finished: if one fails, the whole tally is dropped.
class Tally {
 public:
  Tally(uint64_t attempt, size_t words, size_t scalar_words = kScalarWords);

  // Adds nothing, and fails, if the piece is not the next one of a well-formed answer.
  Status Add(const std::string& node, const v1::Answer& piece);

  uint64_t attempt() const { return attempt_; }
  bool HasAnswered(const std::string& node) const { return timings_.contains(node); }
  const EncodedSums& total() const { return total_; }
  const std::map<std::string, NodeTiming>& timings() const { return timings_; }
  uint64_t bytes() const { return bytes_; }

 private:
  uint64_t attempt_;
  Stopwatch since_request_;
  EncodedSums total_;
  std::map<std::string, size_t> words_added_;
  std::map<std::string, NodeTiming> timings_;
  uint64_t bytes_ = 0;
};

}  // namespace fedmc::server
