#include "server/transport/tally.h"

#include <cmath>
#include <cstring>

#include "fedmc/v1/center.pb.h"

namespace fedmc::server {

Tally::Tally(uint64_t attempt, size_t words, size_t scalar_words)
    : attempt_(attempt),
      total_{std::vector<uint64_t>(words), std::vector<uint64_t>(scalar_words)} {}

Status Tally::Add(const std::string& node, const v1::Answer& piece) {
  size_t& added = words_added_[node];
  const std::string& bytes = piece.words();
  const size_t count = bytes.size() / sizeof(uint64_t);
  const size_t left = total_.words.size() - added;
  const bool last = !piece.scalars().empty();
  if (piece.first_word() != added) return FederationError("its pieces are out of order");
  if (count > left) return FederationError("it is too long");
  if (last && count < left) return FederationError("it is cut short");
  if (bytes.size() % sizeof(uint64_t) != 0 ||
      (last ? piece.scalars().size() != total_.scalars.size() * sizeof(uint64_t) : count == 0)) {
    return FederationError("it has the wrong shape");
  }
  if (!std::isfinite(piece.compute_seconds()) || piece.compute_seconds() < 0) {
    return FederationError("its timing is not a finite number");
  }

  AddWords(bytes, /*subtract=*/false, total_.words.data() + added);
  added += count;
  bytes_ += piece.ByteSizeLong();
  if (last) {
    std::vector<uint64_t> scalars(total_.scalars.size());
    std::memcpy(scalars.data(), piece.scalars().data(), piece.scalars().size());
    AddWide(scalars, total_.scalars);
    timings_[node] = {piece.compute_seconds(), since_request_.Seconds()};
  }
  return OkStatus();
}

}  // namespace fedmc::server
