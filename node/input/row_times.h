// Matches a file's row ids to a catalogue's by the times that they spell.
#pragma once

#include <span>

#include "node/input/table.h"

namespace fedmc::node {

// How to read `ids` against the ascending `times` of a catalogue that is read as `reading`. `dates`
// is --dates, and `usual` is as in SettleDates.
StatusOr<TimeReading> ReadingAgainst(const Ids& ids, TimeReading dates, TimeReading usual,
                                     TimeReading reading, std::span<const double> times);

// AdoptCatalogue for one whose ids give times as `reading` says. The table keeps its own spelling,
// also for the rows that it lacked, and remembers its own order. `usual` is as in SettleDates.
StatusOr<uint64_t> AdoptTimes(const Ids& catalogue, TimeReading reading, bool skip_unknown,
                              Table& table, TimeReading usual = TimeReading::kNone);

}  // namespace fedmc::node
