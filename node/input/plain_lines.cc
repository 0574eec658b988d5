#include "node/input/plain_lines.h"

#include <algorithm>
#include <future>
#include "common/base/limits.h"

namespace fedmc {
namespace {

constexpr size_t kFirstBatch = size_t{1} << 14U;
constexpr size_t kLeastForAThread = size_t{1} << 18U;
constexpr size_t kMostForAThread = size_t{1} << 20U;
constexpr uint64_t kFewLines = 4;
constexpr uint64_t kLongestRest = 1024;

}  // namespace

PlainLines::PlainLines(Delimiter delimiter, size_t width, const std::vector<uint32_t>& positions,
                       double usual_value, int threads)
    : delimiter_(delimiter), roles_(width, kOther), usual_value_(usual_value), pieces_(threads) {
  for (size_t role = 0; role < positions.size(); ++role)
    roles_[positions[role]] = static_cast<Role>(role);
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

void PlainLines::Read(const ValueParser& values, const std::array<const IdIndex*, 2>& indexes,
                      Piece& piece) const {
  piece.entries.clear();
  for (std::vector<NewId>& ids : piece.new_ids) ids.clear();
  const std::string_view gap = delimiter_.text;
  const char* end = piece.unread.data() + piece.unread.size();
  // The text ends with a line feed, which stops every scan.
  for (const char* at = piece.unread.data(); at < end; piece.unread = {at, end}) {
    std::array<std::string_view, kOther + 1> texts;
    double value = usual_value_;
    for (size_t field = 0; field < roles_.size(); ++field) {
      if (field > 0 && (at[0] != gap[0] || (gap.size() > 1 && at[1] != gap[1]))) return;
      if (field > 0) at += gap.size();
      const Role role = roles_[field];
      at = role == kValue ? values.ParsePlainStart(at, end, value) : ScanText(at, texts[role]);
      if (at == nullptr) return;
    }
    if (*at == '\r') ++at;
    if (*at++ != '\n') return;

    std::array<uint32_t, 2> numbers{};
    for (const Role role : {kRow, kColumn}) {
      const std::string_view id = texts[role];
      if (id.empty() || id.size() > kMaxIdBytes) return;
      std::vector<NewId>& new_ids = piece.new_ids[role];
      numbers[role] = indexes[role]->Find(id);
      if (numbers[role] == kUnknownId && (new_ids.empty() || new_ids.back().id != id))
        new_ids.push_back({piece.entries.size(), id});
    }
    piece.entries.push_back({numbers[kRow], numbers[kColumn], value});
  }
}

bool PlainLines::TakeBatch(RecordReader& records, const ValueParser& values, IdIndex& rows,
                           IdIndex& columns, EntryList& list) {
  std::string_view text = records.WholeLines(batch_bytes_);
  const size_t count = std::clamp<size_t>(text.size() / kLeastForAThread, 1, pieces_.size());
  if (text.empty() || std::max(rows.size(), columns.size()) + text.size() > kMaxIds ||
      list.size() + text.size() > kMaxEntries)
    return false;
  const char* first = text.data();
  {
    std::vector<std::future<void>> helpers;
    for (size_t i = 0; i < count; ++i) {
      const size_t share = std::max<size_t>(text.size() / (count - i), 1);
      pieces_[i].unread = text.substr(0, text.empty() ? 0 : text.find('\n', share - 1) + 1);
      text.remove_prefix(pieces_[i].unread.size());
      const auto read = [&, i] { Read(values, {&rows, &columns}, pieces_[i]); };
      if (i + 1 < count) {
        helpers.push_back(std::async(read));
      } else {
        read();
      }
    }
    for (std::future<void>& helper : helpers) helper.get();
  }

  uint64_t line = records.next_line();
  const Piece* piece = pieces_.data();
  for (;; ++piece) {
    NumberAndAdd(*piece, rows, columns, line, list);
    line += piece->entries.size();
    if (!piece->unread.empty() || piece == &pieces_[count - 1]) break;
  }
  records.Skip(piece->unread.data() - first, line);
  return piece->unread.empty();
}

void PlainLines::NumberAndAdd(const Piece& piece, IdIndex& rows, IdIndex& columns,
                              uint64_t first_line, EntryList& list) {
  std::array next{piece.new_ids[kRow].begin(), piece.new_ids[kColumn].begin()};
  std::array<uint32_t, 2> latest{};
  for (size_t e = 0; e < piece.entries.size(); ++e) {
    const auto settled = [&](Role role, IdIndex& index, uint32_t number) {
      if (number != kUnknownId) return number;
      if (next[role] != piece.new_ids[role].end() && next[role]->entry == e)
        latest[role] = index.Add(next[role]++->id);
      return latest[role];
    };
    const Entry& entry = piece.entries[e];
    list.Add({settled(kRow, rows, entry.row), settled(kColumn, columns, entry.column), entry.value},
             first_line + e);
  }
}

void PlainLines::Take(RecordReader& records, const ValueParser& values, IdIndex& rows,
                      IdIndex& columns, EntryList& list) {
  // A decimal comma would run on into the next field.
  if (records.next_line() < resume_line_ || (values.decimal_comma() && delimiter_.text == ","))
    return;
  const uint64_t before = list.size();
  for (batch_bytes_ = kFirstBatch; TakeBatch(records, values, rows, columns, list);)
    batch_bytes_ = std::min(2 * batch_bytes_, pieces_.size() * kMostForAThread);
  rest_ = list.size() - before < kFewLines ? std::min(2 * rest_, kLongestRest) : 1;
  resume_line_ = records.next_line() + rest_;
}

}  // namespace fedmc
