// Sends what has changed in a payload since the last one. A node expands it to the very bytes that
// it would otherwise have got, so its checks, digests and masks know nothing of this.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "common/sums/lanes.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc {

// A part of a payload: the words of a packed matrix of `rows` rows, or else other bytes.
struct PayloadPiece {
  std::string bytes = {};
  std::optional<PackedMatrix> matrix = std::nullopt;
  size_t rows = 0;

  std::string_view Bytes() const;
  bool operator==(const PayloadPiece&) const = default;
};

// What one end of a stream remembers of the last payload.
class PayloadHistory {
 public:
  // Lists `pieces` in `head`, and returns the payload that stands for them.
  std::string Compact(std::vector<PayloadPiece> pieces, v1::CenterMessage& head);

  struct Bounds {
    size_t bytes = 0;  // of the whole payload
    size_t rows = 0;   // of any matrix
    size_t columns = 0;
  };

  // Trusts nothing.
  StatusOr<std::string> Expand(const v1::CenterMessage& head, std::string_view payload,
                               Bounds largest);

 private:
  // Null unless the piece at `place` was a matrix of the same shape as `piece`.
  const PackedMatrix* EarlierLike(size_t place, const PayloadPiece& piece) const;
  StatusOr<PayloadPiece> ExpandPiece(size_t place, const v1::Piece& listed, std::string_view bytes,
                                     Bounds room);

  std::vector<PayloadPiece> last_;
};

}  // namespace fedmc
