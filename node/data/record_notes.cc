#include "node/data/record_notes.h"

#include "absl/container/flat_hash_map.h"

namespace fedmc::node {

Censoring RecordNotes::CensoringOf(uint32_t row, size_t column) const {
  const std::optional<uint64_t> found =
      column < censored.columns() ? censored.Find(row, column) : std::nullopt;
  return !found                        ? Censoring::kNone
         : censored.values[*found] < 0 ? Censoring::kBelow
                                       : Censoring::kAbove;
}

std::vector<std::vector<uint32_t>> RecordNotes::People(size_t columns) const {
  std::vector<std::vector<uint32_t>> people;
  absl::flat_hash_map<std::string, size_t> places;
  for (uint32_t k = 0; k < columns; ++k) {
    const size_t place = PersonOf(k).empty()
                             ? people.size()
                             : places.emplace(persons[k], people.size()).first->second;
    people.resize(std::max(people.size(), place + 1));
    people[place].push_back(k);
  }
  return people;
}

void RecordNotes::Append(const RecordNotes& from, size_t column) {
  censored.Append(from.censored,
                  column < from.censored.columns() ? from.censored.Column(column) : EntryRange{});
  persons.emplace_back(from.PersonOf(column));
}

RecordNotes RecordNotes::Taken(std::span<const uint32_t> columns) const {
  RecordNotes taken;
  for (size_t i = 0; i < columns.size() && !empty(); ++i) taken.Append(*this, columns[i]);
  return taken;
}

void RecordNotes::Persist(Archive& archive) {
  archive.Field("censored.starts", censored.starts);
  archive.Field("censored.rows", censored.rows);
  archive.Field("censored.values", censored.values);
  archive.Field("persons", persons);
}

}  // namespace fedmc::node
