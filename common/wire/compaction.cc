#include "common/wire/compaction.h"

#include "common/base/bytes.h"
#include "common/wire/difference_coding.h"
#include "common/wire/payload_reader.h"

namespace fedmc {

namespace {

// As the nodes will know a matrix that is sent verbatim.
void ToBytes(PayloadPiece& piece) { piece = {std::string(piece.Bytes())}; }

}  // namespace

std::string_view PayloadPiece::Bytes() const { return matrix ? BytesOf(matrix->words) : bytes; }

const PackedMatrix* PayloadHistory::EarlierLike(size_t place, const PayloadPiece& piece) const {
  if (place >= last_.size() || last_[place].rows != piece.rows) return nullptr;
  const std::optional<PackedMatrix>& earlier = last_[place].matrix;
  return earlier && piece.matrix && earlier->exponents.size() == piece.matrix->exponents.size()
             ? &*earlier
             : nullptr;
}

std::string PayloadHistory::Compact(std::vector<PayloadPiece> pieces, v1::CenterMessage& head) {
  std::string payload;
  for (size_t i = 0; i < pieces.size(); ++i) {
    PayloadPiece& piece = pieces[i];
    if (piece.matrix && (piece.matrix->words.empty() || piece.matrix->lanes < kFewestCodedLanes))
      ToBytes(piece);
    v1::Piece& listed = *head.add_pieces();
    if (i < last_.size() && piece == last_[i]) {
      listed.set_coding(v1::Piece::UNCHANGED);
      continue;
    }
    const size_t before = payload.size();
    if (piece.matrix) {
      const PackedMatrix& matrix = *piece.matrix;
      payload += CodeDifferences(matrix, piece.rows, EarlierLike(i, piece));
      listed.mutable_packing()->set_lanes(matrix.lanes);
      listed.mutable_packing()->mutable_exponents()->Add(matrix.exponents.begin(),
                                                         matrix.exponents.end());
    }
    if (payload.size() > before) {
      listed.set_coding(v1::Piece::DIFFERENCES);
      listed.set_rows(piece.rows);
    } else {
      if (piece.matrix) ToBytes(piece);
      payload += piece.bytes;
    }
    listed.set_bytes(payload.size() - before);
  }
  last_ = std::move(pieces);
  return payload;
}

StatusOr<PayloadPiece> PayloadHistory::ExpandPiece(size_t place, const v1::Piece& listed,
                                                   std::string_view bytes, Bounds room) {
  if (listed.coding() == v1::Piece::VERBATIM) return PayloadPiece{std::string(bytes)};
  if (listed.coding() == v1::Piece::UNCHANGED && place < last_.size() && bytes.empty())
    return std::exchange(last_[place], {});
  const v1::Packing& packing = listed.packing();
  const auto columns = static_cast<size_t>(packing.exponents_size());
  if (listed.coding() != v1::Piece::DIFFERENCES || packing.lanes() < kFewestCodedLanes ||
      packing.lanes() > kMostLanes || columns > room.columns || listed.rows() > room.rows)
    return Malformed("matrix");
  PackedMatrix matrix{static_cast<int>(packing.lanes()),
                      {packing.exponents().begin(), packing.exponents().end()},
                      {}};
  if (WordsFor(listed.rows() * columns, matrix.lanes) * sizeof(uint64_t) > room.bytes)
    return Malformed("matrix");
  PayloadPiece piece{{}, std::move(matrix), listed.rows()};
  RETURN_IF_ERROR(DecodeDifferences(bytes, piece.rows, EarlierLike(place, piece), *piece.matrix));
  return piece;
}

StatusOr<std::string> PayloadHistory::Expand(const v1::CenterMessage& head,
                                             std::string_view payload, Bounds largest) {
  constexpr int kMostPieces = 32;
  if (head.pieces_size() > kMostPieces) return Malformed("request");
  std::vector<PayloadPiece> pieces;
  size_t size = 0;
  for (const v1::Piece& listed : head.pieces()) {
    if (listed.bytes() > payload.size()) return Malformed("request");
    ASSIGN_OR_RETURN(PayloadPiece piece,
                     ExpandPiece(pieces.size(), listed, payload.substr(0, listed.bytes()),
                                 {largest.bytes - size, largest.rows, largest.columns}));
    payload.remove_prefix(listed.bytes());
    size += pieces.emplace_back(std::move(piece)).Bytes().size();
    if (size > largest.bytes) return Malformed("request");
  }
  if (!payload.empty()) return Malformed("request");
  std::string whole;
  whole.reserve(size);
  for (const PayloadPiece& piece : pieces) whole += piece.Bytes();
  last_ = std::move(pieces);
  return whole;
}

}  // namespace fedmc
