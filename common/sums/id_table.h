// The sums by which a federation finds the ids that two parties hold. docs/protocol.md explains
// them.
//
// A key that only the nodes have gives each id a tag, and a line whose value at 0 is the id's
// secret. A holder adds one point of that line, which its party fixes. So the sums give away the
// secret of an id that two parties hold, and nothing of any other; and a node spells out an id only
// for its secret.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace fedmc {

// A prime. The residues of the most nodes add up within a word.
inline constexpr uint64_t kIdModulus = (uint64_t{1} << 52U) - 47;
inline constexpr size_t kLinkWords = 2;
inline constexpr size_t kSketchWords = size_t{24} * 128;
inline constexpr size_t kCellWords = 7;

// One holder's part for one id.
struct IdShare {
  uint64_t tag = 0;
  uint64_t secret = 0;  // it holds the id's length, and never leaves the node
  uint64_t x = 0;
  uint64_t y = 0;
};

IdShare ShareOf(std::string_view key, std::string_view party, std::string_view id);

void AddToSketch(const IdShare& share, std::span<uint64_t> sketch);
double DistinctIdsIn(std::span<const uint64_t> sketch);

// An invertible Bloom table, of kCellWords for each cell. These many cells nearly always serve.
size_t CellsFor(double ids);
bool IsCellCount(size_t cells);
void AddToTable(const IdShare& share, std::span<uint64_t> table);

struct SharedTag {
  uint64_t tag = 0;
  uint64_t secret = 0;
  uint64_t holders = 0;  // nodes
};

struct TableContents {
  std::vector<SharedTag> shared;  // by tag
  uint64_t unshared = 0;          // how many tags only one party has
};

// Of the total of all tables. Empty if it has too few cells for its tags.
std::optional<TableContents> PeelIdTable(std::vector<uint64_t> total);

// The words that the id with this secret is spelt out in.
size_t NameWords(uint64_t secret);
void AddName(std::string_view id, std::span<uint64_t> words);
// Empty if the holders did not all spell one id.
std::optional<std::string> ReadName(const SharedTag& tag, std::span<const uint64_t> total);

}  // namespace fedmc
