#include "node/input/plain_lines.h"

#include <algorithm>
#include <atomic>

#include "common/base/limits.h"
#include "common/base/shares.h"

namespace fedmc::node {
namespace {

constexpr size_t kFirstBatch = size_t{1} << 14U;
constexpr size_t kPieceBytes = size_t{1} << 17U;
constexpr size_t kPiecesForAThread = 8;
constexpr uint64_t kFewLines = 4;
constexpr uint64_t kLongestRest = 1024;

}  // namespace

PlainLines::PlainLines(Delimiter delimiter, size_t width, const std::vector<uint32_t>& positions,
                       double usual_value, const SideFields& side, LineTimes& times, int threads)
    : delimiter_(delimiter),
      roles_(width, kOther),
      usual_value_(usual_value),
      events_(side.events),
      times_(times),
      threads_(threads),
      pieces_(threads * kPiecesForAThread),
      earlier_(pieces_.size()) {
  for (size_t role = 0; role < positions.size(); ++role)
    roles_[positions[role]] = static_cast<Role>(role);
  if (side.time) roles_[*side.time] = kTime;
  if (side.event) roles_[*side.event] = kEvent;
  for (std::vector<Piece>* pieces : {&pieces_, &earlier_}) {
    for (Piece& piece : *pieces) piece.time_parser = TimeParser(side.time_form);
  }
  for (size_t byte = ' '; byte < in_field_.size(); ++byte)
    in_field_[byte] = byte != '"' && byte != static_cast<unsigned char>(delimiter.text[0]);
}

inline const char* PlainLines::ScanText(const char* at, std::string_view& text) const {
  const bool quoted = *at == '"' && delimiter_.quoting;
  const char* first = at += quoted ? 1 : 0;
  while (in_field_[static_cast<unsigned char>(*at)] || (quoted && *at == delimiter_.text[0])) ++at;
  text = {first, at};
  if (quoted) return *at == '"' ? at + 1 : nullptr;
  const bool padded = text.empty() ? delimiter_.text[0] == ' ' : *first == ' ' || at[-1] == ' ';
  return padded ? nullptr : at;
}

inline const char* PlainLines::ScanId(const char* at, const char* end, const IdIndex& index,
                                      size_t entry, std::vector<NewId>& new_ids,
                                      uint32_t& number) const {
  uint32_t small = 0;
  if (const size_t length = end - at >= 8 ? IdIndex::ScanSmallNumber(at, small) : 0;
      length > 0 && !in_field_[static_cast<unsigned char>(at[length])]) {
    number = index.FindNumber(small);
    if (number == kUnknownId && (new_ids.empty() || new_ids.back().small != small))
      new_ids.push_back({entry, {at, length}, small});
    return at + length;
  }
  std::string_view id;
  at = ScanText(at, id);
  if (id.empty() || id.size() > kMaxIdBytes) return nullptr;
  number = index.Find(id);
  if (number == kUnknownId && (new_ids.empty() || new_ids.back().id != id))
    new_ids.push_back({entry, id, kUnknownId});
  return at;
}

// The text ends with a line feed, which stops every scan.
inline const char* PlainLines::ScanLine(const char* at, const char* end, const ValueParser& values,
                                        const std::array<const IdIndex*, 2>& indexes,
                                        Piece& piece) const {
  const std::string_view gap = delimiter_.text;
  const size_t place = piece.entries.size();
  Entry& entry = piece.entries.emplace_back();
  entry.value = usual_value_;
  double weight = 0;
  for (size_t field = 0; field < roles_.size(); ++field) {
    if (field > 0 && (at[0] != gap[0] || (gap.size() > 1 && at[1] != gap[1]))) return nullptr;
    if (field > 0) at += gap.size();
    const Role role = roles_[field];
    if (role == kRow) {
      at = ScanId(at, end, *indexes[kRow], place, piece.new_ids[kRow], entry.row);
    } else if (role == kColumn) {
      at = ScanId(at, end, *indexes[kColumn], place, piece.new_ids[kColumn], entry.column);
    } else if (role == kValue) {
      at = values.ParsePlainStart(at, end, entry.value);
    } else {
      std::string_view text;
      at = ScanText(at, text);
      if (role == kTime) piece.times.push_back(piece.time_parser.Parse(text));
      if (role == kEvent) weight = events_.WeightOf(text).value_or(0);
      if (role == kEvent && weight == 0) return nullptr;
    }
    if (at == nullptr) return nullptr;
  }
  if (weight != 0) entry.value = WeighEvent(weight, entry.value);
  if (*at == '\r') ++at;
  return *at == '\n' ? at + 1 : nullptr;
}

[[gnu::flatten]] void PlainLines::Read(const ValueParser& values,
                                       const std::array<const IdIndex*, 2>& indexes,
                                       Piece& piece) const {
  piece.entries.clear();
  piece.times.clear();
  for (std::vector<NewId>& ids : piece.new_ids) ids.clear();
  const char* at = piece.unread.data();
  const char* end = at + piece.unread.size();
  while (at < end) {
    const char* next = ScanLine(at, end, values, indexes, piece);
    if (next == nullptr) break;
    at = next;
  }
  piece.unread = {at, end};
  if (at == end) return;
  piece.entries.pop_back();
  if (piece.times.size() > piece.entries.size()) piece.times.pop_back();
  for (std::vector<NewId>& ids : piece.new_ids) {
    if (!ids.empty() && ids.back().entry == piece.entries.size()) ids.pop_back();
  }
}

bool PlainLines::TakeBatch(RecordReader& records, const ValueParser& values, IdIndex& rows,
                           IdIndex& columns, EntryList& list) {
  const std::string_view lines = records.WholeLines(batch_bytes_);
  const size_t count = std::clamp<size_t>(lines.size() / kPieceBytes, 1, pieces_.size());
  // A line has a byte at least, and the last batch was no larger.
  if (lines.empty() || std::max(rows.size(), columns.size()) + lines.size() > kMaxIds ||
      list.size() + 2 * batch_bytes_ > kMaxEntries)
    return false;
  std::string_view text = lines;
  for (size_t i = 0; i < count; ++i) {
    const size_t share = std::max<size_t>(text.size() / (count - i), 1);
    pieces_[i].unread = text.substr(0, text.empty() ? 0 : text.find('\n', share - 1) + 1);
    text.remove_prefix(pieces_[i].unread.size());
  }
  const size_t shares = std::clamp<size_t>(count / 2, 1, threads_);
  std::atomic<size_t> next = 0;
  ForEachShare(shares, [&](size_t share) {
    if (share == 0 && shares > 1) records.ReadAhead(lines, batch_bytes_);
    if (share == shares - 1) List(list);
    for (size_t i = next++; i < count; i = next++) Read(values, {&rows, &columns}, pieces_[i]);
  });

  pieces_.swap(earlier_);
  uint64_t line = records.next_line();
  std::string_view unread;
  while (unread.empty() && unlisted_ < count) {
    Piece& piece = earlier_[unlisted_++];
    NumberNewIds(piece.new_ids[kRow], &Entry::row, rows, piece.entries);
    NumberNewIds(piece.new_ids[kColumn], &Entry::column, columns, piece.entries);
    piece.first_line = std::exchange(line, line + piece.entries.size());
    unread = piece.unread;
  }
  records.Skip(unread.data() - lines.data(), line);
  return unread.empty();
}

void PlainLines::List(EntryList& list) {
  for (const Piece& piece : std::span(earlier_).first(std::exchange(unlisted_, 0))) {
    list.AddLines(piece.entries, piece.first_line);
    for (const LineTime& time : piece.times) times_.Add(time);
  }
}

void PlainLines::NumberNewIds(const std::vector<NewId>& ids, uint32_t Entry::*line, IdIndex& index,
                              std::vector<Entry>& entries) {
  for (size_t i = 0; i < ids.size(); ++i) {
    const uint32_t number = index.Add(ids[i].id);
    const size_t end = i + 1 < ids.size() ? ids[i + 1].entry : entries.size();
    for (size_t e = ids[i].entry; e < end; ++e) {
      if (entries[e].*line == kUnknownId) entries[e].*line = number;
    }
  }
}

void PlainLines::Take(RecordReader& records, const ValueParser& values, IdIndex& rows,
                      IdIndex& columns, EntryList& list) {
  // A decimal comma would run on into the next field.
  if (records.next_line() < resume_line_ || (values.decimal_comma() && delimiter_.text == ","))
    return;
  const uint64_t before = list.size();
  for (batch_bytes_ = kFirstBatch; TakeBatch(records, values, rows, columns, list);)
    batch_bytes_ = std::min(2 * batch_bytes_, pieces_.size() * kPieceBytes);
  List(list);
  rest_ = list.size() - before < kFewLines ? std::min(2 * rest_, kLongestRest) : 1;
  resume_line_ = records.next_line() + rest_;
}

}  // namespace fedmc::node
