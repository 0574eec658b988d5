#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "node/input/entry_list.h"
#include "node/input/id_index.h"
#include "node/input/records.h"
#include "node/input/side_fields.h"
#include "node/input/values.h"

namespace fedmc::node {

// Reads a long file's lines on several threads, for as long as there is nothing to remark on. It
// stops before any other line, which is left to the reader that knows all the rules.
class PlainLines {
 public:
  // `positions` are the fields of the row, the column and any value; without one, each entry has
  // `usual_value`. `side` must outlive it, as must `times`, which gets any times.
  PlainLines(Delimiter delimiter, size_t width, const std::vector<uint32_t>& positions,
             double usual_value, const SideFields& side, LineTimes& times, int threads);

  // Adds the lines that `records` has next, as DelimitedReader would.
  void Take(RecordReader& records, const ValueParser& values, IdIndex& rows, IdIndex& columns,
            EntryList& list);

 private:
  enum Role : uint8_t { kRow, kColumn, kValue, kOther, kTime, kEvent };

  // An id that was new when its piece was read. It holds for the piece's unknown ids from `entry`
  // on.
  struct NewId {
    size_t entry;
    std::string_view id;
    uint32_t small;  // its number, if it was scanned as one; or kUnknownId
  };

  // What a thread reads at a time. The indexes may not change meanwhile.
  struct alignas(64) Piece {
    std::string_view unread;
    uint64_t first_line = 0;
    std::vector<Entry> entries;
    std::array<std::vector<NewId>, 2> new_ids;  // by Role
    TimeParser time_parser;
    std::vector<LineTime> times;
  };

  void Read(const ValueParser& values, const std::array<const IdIndex*, 2>& indexes,
            Piece& piece) const;
  // Returns its end, or null if it is not plain.
  const char* ScanText(const char* at, std::string_view& text) const;
  // The same for the id of the `entry` that is being read, which joins `new_ids` if it is unknown.
  const char* ScanId(const char* at, const char* end, const IdIndex& index, size_t entry,
                     std::vector<NewId>& new_ids, uint32_t& number) const;
  // Returns the start of the next line, or null if this one is not plain.
  const char* ScanLine(const char* at, const char* end, const ValueParser& values,
                       const std::array<const IdIndex*, 2>& indexes, Piece& piece) const;
  // Returns whether they were all plain.
  bool TakeBatch(RecordReader& records, const ValueParser& values, IdIndex& rows, IdIndex& columns,
                 EntryList& list);

  void List(EntryList& list);

  static void NumberNewIds(const std::vector<NewId>& ids, uint32_t Entry::*line, IdIndex& index,
                           std::vector<Entry>& entries);

  Delimiter delimiter_;
  std::vector<Role> roles_;
  double usual_value_;
  const EventWeights& events_;
  LineTimes& times_;
  std::array<bool, 256> in_field_{};  // the bytes that a field with no quotes may have
  size_t threads_;
  std::vector<Piece> pieces_;
  // The last batch, whose first `unlisted_` pieces join the list while the next is read.
  std::vector<Piece> earlier_;
  size_t unlisted_ = 0;
  // It doubles while batches are plain, so that little is read in vain where many lines are not.
  size_t batch_bytes_ = 0;
  uint64_t rest_ = 1;  // lines to leave alone after a batch that came to nothing
  uint64_t resume_line_ = 0;
};

}  // namespace fedmc::node
