#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "common/files/catalogue.h"

namespace fedmc::node {

// Numbers distinct ids in the order in which they first appear.
class IdIndex {
 public:
  IdIndex() = default;
  explicit IdIndex(const Ids& ids) {
    for (const std::string& id : ids) Add(id);
  }

  // The id's number, new or not.
  uint32_t Add(std::string_view id) {
    const uint32_t small = AsSmallNumber(id);
    if (small < by_number_.size() && by_number_[small] != kUnknownId) return by_number_[small];
    return AddSlowly(id, small);
  }

  // kUnknownId if it was never added.
  uint32_t Find(std::string_view id) const {
    const uint32_t small = AsSmallNumber(id);
    return small == kUnknownId ? FindByText(id) : FindNumber(small);
  }
  // The same for a number that ScanSmallNumber has given.
  uint32_t FindNumber(uint32_t small) const {
    return small < by_number_.size() ? by_number_[small] : kUnknownId;
  }
  std::vector<uint32_t> FindAll(const Ids& ids) const;

  size_t size() const { return ids_.size(); }
  const Ids& ids() const { return ids_; }
  Ids TakeIds() && { return std::move(ids_); }

  // The length of the run of digits at `at`, and its `number`; or 0 if that is no small number.
  // Eight bytes must be readable. No branch depends on the length, which is as good as random.
  static size_t ScanSmallNumber(const char* at, uint32_t& number) {
    constexpr uint64_t kOnes = 0x0101010101010101;
    uint64_t digits = 0;
    std::memcpy(&digits, at, sizeof digits);
    digits ^= kOnes * '0';
    const size_t length = std::countr_zero(((digits + kOnes * 0x76) | digits) & (kOnes << 7U)) / 8;
    if (!AreSmall(at, length)) return 0;
    // Neighbours merge into numbers of two, four and eight digits.
    digits <<= 64 - 8 * length;
    digits = (10 * digits + (digits >> 8U)) & 0x00FF00FF00FF00FF;
    digits = (100 * digits + (digits >> 16U)) & 0x0000FFFF0000FFFF;
    number = static_cast<uint32_t>(10000 * digits + (digits >> 32U));
    return length;
  }

 private:
  // Most ids are short numbers, and a table finds those faster than a hash does. Only the plain
  // spelling counts: "007" is another id than "7".
  static bool AreSmall(const char* digits, size_t count) {
    constexpr size_t kMostDigits = 6;
    return count > 0 && count <= kMostDigits && (*digits != '0' || count == 1);
  }

  static uint32_t AsSmallNumber(std::string_view id) {
    if (!AreSmall(id.data(), id.size())) return kUnknownId;
    uint32_t number = 0;
    for (const char c : id) {
      if (c < '0' || c > '9') return kUnknownId;
      number = 10 * number + (c - '0');
    }
    return number;
  }

  uint32_t FindByText(std::string_view id) const;
  uint32_t AddSlowly(std::string_view id, uint32_t small);

  Ids ids_;
  std::vector<uint32_t> by_number_;
  absl::flat_hash_map<std::string, uint32_t> by_text_;
};

}  // namespace fedmc::node
