#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "common/sums/fixed_point.h"

namespace fedmc::node {

// The secret that a node shares with one neighbour. One of the two adds their mask, and the other
// subtracts it.
struct PairKey {
  std::string secret;
  bool adds = false;
  std::string peer = {};
};

// The masks of one epoch. They live only in memory, so a restart cannot use one again.
class Masks {
 public:
  explicit Masks(std::vector<PairKey> keys) : keys_(std::move(keys)) {}

  // Each mask is an AES-CTR stream, keyed by the pair's secret, the attempt and the request's
  // digest: if the center asks two nodes different things, their masks do not cancel. Fails
  // unless `attempt` is above every earlier one.
  Status Apply(uint64_t attempt, std::string_view request_digest, EncodedSums& sums);

  // A key for another use, which only this node and that neighbour have.
  std::string KeyWith(const std::string& peer, std::string_view use, size_t size) const;

 private:
  std::vector<PairKey> keys_;
  uint64_t last_attempt_ = 0;
};

}  // namespace fedmc::node
