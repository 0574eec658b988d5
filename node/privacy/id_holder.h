// A node's side of finding the catalogue; see common/sums/id_table.h.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "common/files/catalogue.h"
#include "common/sums/id_table.h"
#include "fedmc/v1/center.pb.h"
#include "node/privacy/masks.h"
#include "node/privacy/row_proof.h"

namespace fedmc::node {

// For one epoch of the masks.
class IdHolder {
 public:
  // `ring` is that of the masks, with two nodes or more. `ids` are distinct.
  IdHolder(const std::string& name, std::string party, const std::vector<std::string>& ring,
           const Masks& masks, Ids ids);

  // The words of the answer, before masking. Fails if the request is malformed.
  StatusOr<std::vector<uint64_t>> Answer(const v1::RowsRound& round, std::string_view payload);

  // Whole once the ids have been spelt out.
  const RowProof& proof() const { return proof_; }

 private:
  using Link = std::array<uint64_t, kLinkWords>;

  // Takes the links off the front of `payload`.
  Status DrawShares(std::string_view& payload);
  StatusOr<std::vector<uint64_t>> SpellOut(std::string_view wanted);

  std::string party_;
  size_t nodes_;
  size_t place_;  // on the ring
  // Secrets with the next node on the ring, and with the one before.
  Link ahead_{};
  Link behind_{};
  Ids ids_;
  std::string links_;
  RowProof proof_;
  std::vector<IdShare> shares_;
  bool has_spelt_ = false;
};

}  // namespace fedmc::node
