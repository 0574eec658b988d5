#include "common/sums/id_table.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>

#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/files/checksum.h"
#include "common/tls/crypto.h"

namespace fedmc {
namespace {

constexpr unsigned kModulusBits = 52;
constexpr unsigned kLengthBits = 13;
static_assert(kMaxIdBytes < 1U << kLengthBits && kMaxNodes <= 1U << (64 - kModulusBits));
constexpr size_t kSketchBuckets = 128;
constexpr size_t kSketchLevels = kSketchWords / kSketchBuckets;
// A tag stands in one cell of each quarter of the table.
constexpr size_t kQuarters = 4;
constexpr size_t kNameBytesInAWord = 6;

uint64_t Plus(uint64_t a, uint64_t b) { return a + b >= kIdModulus ? a + b - kIdModulus : a + b; }
uint64_t Minus(uint64_t a, uint64_t b) { return a >= b ? a - b : a + kIdModulus - b; }

uint64_t Times(uint64_t a, uint64_t b) {
  constexpr uint64_t kWrap = uint64_t{1} << kModulusBits;
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  const auto high = static_cast<uint64_t>(product >> kModulusBits);
  return (high * (kWrap - kIdModulus) + (static_cast<uint64_t>(product) & (kWrap - 1))) %
         kIdModulus;
}

// By Fermat's little theorem.
uint64_t Reciprocal(uint64_t a) {
  uint64_t result = 1;
  for (uint64_t power = kIdModulus - 2; power > 0; power >>= 1U, a = Times(a, a)) {
    if ((power & 1U) != 0) result = Times(result, a);
  }
  return result;
}

// Each is a sum over the holders of the cell's tags.
enum CellWord { kHolders, kTag, kCheck, kX, kXX, kY, kXY };
using Cell = std::array<uint64_t, kCellWords>;

uint64_t CheckOf(uint64_t tag) { return Hash(BytesOf(tag), kQuarters) % kIdModulus; }

size_t CellOf(uint64_t tag, size_t quarter, size_t cells) {
  return quarter * (cells / kQuarters) + Hash(BytesOf(tag), quarter) % (cells / kQuarters);
}

// Empty unless all the holders' points make one line, which takes two parties.
std::optional<uint64_t> SecretIn(const Cell& cell) {
  const uint64_t spread = Minus(Times(cell[kHolders], cell[kXX]), Times(cell[kX], cell[kX]));
  if (spread == 0) return std::nullopt;
  return Times(Minus(Times(cell[kY], cell[kXX]), Times(cell[kX], cell[kXY])), Reciprocal(spread));
}

size_t LengthIn(uint64_t secret) { return secret % (1U << kLengthBits); }
uint64_t CheckOfName(std::string_view id) { return Hash(id) >> (64 - 8 * kNameBytesInAWord); }

}  // namespace

IdShare ShareOf(std::string_view key, std::string_view party, std::string_view id) {
  // The pieces have their lengths before them, so no digest can be extended to another's.
  std::array<uint64_t, 4> drawn{};
  std::memcpy(drawn.data(), Sha256({key, "id", id}).data(), sizeof drawn);
  std::memcpy(&drawn[3], Sha256({key, "party", id, party}).data(), sizeof drawn[3]);
  const uint64_t secret = drawn[1] % (kIdModulus >> kLengthBits) << kLengthBits | id.size();
  // At 0 the line would show the secret.
  const uint64_t x = 1 + drawn[3] % (kIdModulus - 1);
  return {drawn[0] % kIdModulus, secret, x, Plus(secret, Times(drawn[2] % kIdModulus, x))};
}

// Each level takes half as many tags as the one before.
void AddToSketch(const IdShare& share, std::span<uint64_t> sketch) {
  const size_t level =
      std::min<size_t>(std::countr_zero(share.tag / kSketchBuckets), kSketchLevels - 1);
  ++sketch[level * kSketchBuckets + share.tag % kSketchBuckets];
}

// Linear counting, on the levels that still have enough empty buckets.
double DistinctIdsIn(std::span<const uint64_t> sketch) {
  constexpr double kFewestEmpty = 0.15;
  double ids = 0;
  for (size_t level = kSketchLevels; level-- > 0;) {
    const auto buckets = sketch.subspan(level * kSketchBuckets, kSketchBuckets);
    const double empty = static_cast<double>(std::ranges::count(buckets, 0)) / kSketchBuckets;
    if (empty < kFewestEmpty) return std::ldexp(std::max(ids, 1.0), static_cast<int>(level) + 1);
    ids -= kSketchBuckets * std::log(empty);
  }
  return ids;
}

// A table can be read from 1.3 cells for each tag, and the sketch is off by about 7%.
size_t CellsFor(double ids) {
  constexpr double kCellsForAnId = 1.55;
  constexpr size_t kSpare = 32;
  return kQuarters * (static_cast<size_t>(kCellsForAnId * ids / kQuarters) + kSpare);
}

bool IsCellCount(size_t cells) {
  return cells > 0 && cells % kQuarters == 0 && cells <= CellsFor(2 * kMaxIds);
}

void AddToTable(const IdShare& share, std::span<uint64_t> table) {
  const auto [tag, secret, x, y] = share;
  const Cell added{1, tag, CheckOf(tag), x, Times(x, x), y, Times(x, y)};
  for (size_t quarter = 0; quarter < kQuarters; ++quarter) {
    uint64_t* cell = &table[CellOf(tag, quarter, table.size() / kCellWords) * kCellWords];
    for (size_t i = 0; i < kCellWords; ++i) cell[i] = Plus(cell[i], added[i]);
  }
}

// A cell with one tag shows it, and taking that out of its other cells may leave one in those.
std::optional<TableContents> PeelIdTable(std::vector<uint64_t> total) {
  const size_t cells = total.size() / kCellWords;
  for (uint64_t& word : total) word %= kIdModulus;
  std::vector<uint64_t> reciprocals(kMaxNodes + 1);
  std::vector<size_t> unread(cells);
  std::iota(unread.begin(), unread.end(), 0);
  TableContents contents;
  while (!unread.empty() && contents.shared.size() + contents.unshared <= cells) {
    Cell cell;
    std::copy_n(&total[unread.back() * kCellWords], kCellWords, cell.begin());
    unread.pop_back();
    const uint64_t holders = cell[kHolders];
    if (holders == 0 || holders >= reciprocals.size()) continue;
    if (reciprocals[holders] == 0) reciprocals[holders] = Reciprocal(holders);
    const uint64_t tag = Times(cell[kTag], reciprocals[holders]);
    if (cell[kCheck] != Times(holders, CheckOf(tag))) continue;
    if (const std::optional<uint64_t> secret = SecretIn(cell)) {
      contents.shared.push_back({tag, *secret, holders});
    } else {
      ++contents.unshared;
    }
    for (size_t quarter = 0; quarter < kQuarters; ++quarter) {
      uint64_t* other = &total[unread.emplace_back(CellOf(tag, quarter, cells)) * kCellWords];
      for (size_t i = 0; i < kCellWords; ++i) other[i] = Minus(other[i], cell[i]);
    }
  }
  if (std::ranges::any_of(total, [](uint64_t word) { return word != 0; })) return std::nullopt;
  std::ranges::sort(contents.shared, {}, &SharedTag::tag);
  return contents;
}

size_t NameWords(uint64_t secret) {
  return 1 + (LengthIn(secret) + kNameBytesInAWord - 1) / kNameBytesInAWord;
}

void AddName(std::string_view id, std::span<uint64_t> words) {
  words[0] = CheckOfName(id);
  for (size_t i = 0; i < id.size(); i += kNameBytesInAWord)
    std::memcpy(&words[1 + i / kNameBytesInAWord], &id[i],
                std::min(kNameBytesInAWord, id.size() - i));
}

std::optional<std::string> ReadName(const SharedTag& tag, std::span<const uint64_t> total) {
  std::string id;
  for (const uint64_t word : total.subspan(1))
    id += BytesOf(word / tag.holders).substr(0, kNameBytesInAWord);
  id.resize(LengthIn(tag.secret));
  return !id.empty() && total[0] == tag.holders * CheckOfName(id) ? std::optional(id)
                                                                  : std::nullopt;
}

}  // namespace fedmc
