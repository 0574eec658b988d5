#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "common/base/huge_pages.h"
#include "common/base/status.h"
#include "node/input/input_options.h"
#include "node/input/table.h"

namespace fedmc::node {

struct Entry {
  uint32_t row;
  uint32_t column;
  double value;  // NaN in a query
};

// How a file was read, for `fedmc check` and for warnings.
struct ReadReport {
  std::string layout;
  std::string encoding;
  std::string delimiter;
  std::string decimal = "point";
  std::string compression;   // empty for none
  std::string format;        // "xlsx", "json", "spss", "stata" or "sas"; empty for plain text
  uint64_t header_line = 0;  // 0 if there is none
  uint64_t missing = 0;
  uint64_t duplicates = 0;
  uint64_t lost_repeats = 0;  // those of them that a later line replaced, though no option said so
  // Of a long file: whether its header or an option said which field is the row, and how many
  // fields of numbers have no role.
  bool named = false;
  size_t unused_numbers = 0;
  std::string reading;             // the options that the reader added for itself
  std::vector<Variable> declared;  // what the file itself says of its variables
  std::vector<std::string> warnings;
  std::vector<std::string> notes;  // which need no action
};

// A file's entries in the order of its lines, repeats included.
class EntryList {
 public:
  void Add(const Entry& entry, uint64_t line) {
    if (size_ % kBlockEntries == 0) blocks_.emplace_back();
    if (blocks_.back().size() == kSmallFile) ReserveHuge(kBlockEntries, blocks_.back());
    blocks_.back().push_back(entry);
    if (line_runs_.empty() || line_runs_.back().LineOf(size_) != line) NoteLine(line);
    ++size_;
  }

  // Entries that stand on consecutive lines.
  void AddLines(std::span<const Entry> entries, uint64_t first_line);

  void SwapRowsAndColumns();
  // Numbers the rows, or the columns, that have entries from 0, in their order. Returns their old
  // numbers.
  std::vector<uint32_t> Renumber(uint32_t Entry::*line);

  uint64_t size() const { return size_; }
  const Entry& operator[](uint64_t i) const {
    return blocks_[i / kBlockEntries][i % kBlockEntries];
  }
  uint64_t LineOf(uint64_t i) const;

  Ids row_ids;
  Ids column_ids;
  FieldOrder field_order;
  Sheet sheet;
  // For each entry, when it happened, or NaN. Empty if the file has no times.
  std::vector<double> times;
  // The places of the entries that are only limits, ascending.
  std::vector<std::pair<uint64_t, Censoring>> censored;
  ReadReport report;

 private:
  // Blocks never move, so the list takes no more memory while it grows.
  static constexpr uint64_t kBlockEntries = uint64_t{1} << 21;
  static constexpr uint64_t kSmallFile = 4096;  // too few entries to reserve a block for

  // Entries that stand on one line (step 0) or on consecutive lines (step 1).
  struct LineRun {
    uint64_t first_entry;
    uint64_t first_line;
    uint64_t step;

    uint64_t LineOf(uint64_t entry) const { return first_line + step * (entry - first_entry); }
  };

  void NoteLine(uint64_t line);

  std::vector<std::vector<Entry>> blocks_;
  std::vector<LineRun> line_runs_;
  uint64_t size_ = 0;
};

// Sorts the entries into columns. Repeats are counted, and described in the list's report.
StatusOr<Table> BuildTable(EntryList& list, const InputOptions& options);

}  // namespace fedmc::node
