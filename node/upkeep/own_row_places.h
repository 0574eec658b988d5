// Where the catalogue is agreed, and after a refresh, a node also has rows that the center knows
// nothing of.
#pragma once

#include "common/exchange/request.h"
#include "node/input/table.h"

namespace fedmc::node {

// Whether ids that are read so say their times themselves; and how every node spells such a time.
bool GivesTimes(TimeReading reading);
std::string CommonSpelling(double time, TimeReading reading);

// To the node, its own rows are withheld ones. They stand after the catalogue's, or among them if
// the rows are times.
class OwnRowPlaces {
 public:
  // Adds to `catalogue` the rows of `table` that it lacks.
  static StatusOr<OwnRowPlaces> AddTo(Ids& catalogue, TimeReading reading, const Table& table);

  // Adds those of `ids` that neither `catalogue` nor any entry has, such as new items. The rows
  // must not be times.
  void AddUnused(const Ids& ids, const Table& table, Ids& catalogue);

  size_t size() const { return places_.rows.size(); }
  const Withholding& places() const { return places_; }
  // Of a table that has adopted that catalogue.
  uint64_t EntriesIn(const Table& table) const;

  // Each gives what the center sent a place for the own rows.
  void Widen(Request& request) const;
  void Widen(SharedModel& model) const;

 private:
  void Widen(const ModelField& field) const;

  Withholding places_;
  std::vector<double> times_;  // of all rows, if they are times
};

}  // namespace fedmc::node
