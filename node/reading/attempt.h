#pragma once

#include <optional>
#include <string>

#include "node/input/entry_list.h"
#include "node/input/layout.h"

namespace fedmc::node {

// More of the entries than a file has by mishap.
inline constexpr double kManyRepeats = 0.25;

// What one reading has made of a text.
struct Attempt {
  EntryList list;              // its ids have moved to any table
  std::optional<Table> table;  // none for queries

  const FieldOrder& order() const { return table ? table->field_order : list.field_order; }
  // Whether a later line has replaced this share of the entries, with no option to say that it
  // should.
  bool LosesRepeats(double share) const {
    return static_cast<double>(list.report.lost_repeats) > share * static_cast<double>(list.size());
  }
};

// Reads `head`, and then the rest of `source` unless that is null.
StatusOr<EntryList> ReadEntryList(std::string head, TextSource* source, const InputOptions& options,
                                  const LayoutHints& hints);

StatusOr<Attempt> AttemptOf(EntryList list, const InputOptions& options, const LayoutHints& hints);

// Whether it throws much of the file away, or makes a matrix in which nothing could be learned.
bool IsDoubtful(const Attempt& attempt, const InputOptions& options, const LayoutHints& hints);

}  // namespace fedmc::node
