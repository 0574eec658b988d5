#include "node/input/matrix_market.h"

#include <algorithm>
#include <cmath>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/records.h"
#include "node/input/values.h"

namespace fedmc::node {
namespace {

class MatrixMarketReader {
 public:
  MatrixMarketReader(RecordReader& records, const InputOptions& options)
      : records_(records),
        record_(records.record()),
        values_(options.decimal.empty() ? "point" : options.decimal, options.missing) {}

  StatusOr<EntryList> Read() {
    RETURN_IF_ERROR(ReadBanner());
    RETURN_IF_ERROR(ReadSize());
    uint64_t held = 0;
    next_row_ = FirstArrayRow();
    for (; NextData(); ++held) {
      if (held == declared_)
        return InputError("line {}: it declares {} and holds more", record_.line,
                          Count(declared_, "entry", "entries"));
      RETURN_IF_ERROR(ReadEntry());
    }
    RETURN_IF_ERROR(records_.status());
    if (held < declared_) {
      return InputError("it declares {} and holds {}; it may be cut short",
                        Count(declared_, "entry", "entries"), held);
    }
    list_.row_ids = NameLines(rows_, &Entry::row, "row");
    list_.column_ids = NameLines(columns_, &Entry::column, "column");
    list_.report.layout = "mtx";
    list_.report.delimiter = kSpaces.name;
    return std::move(list_);
  }

 private:
  // An id for each line would let a few bytes claim gigabytes. So where nearly all of very many
  // lines are empty, only the others get ids.
  Ids NameLines(uint64_t declared, uint32_t Entry::*line, std::string_view noun) {
    constexpr uint64_t kAlwaysKept = 1'000'000;
    constexpr uint64_t kLinesForAnEntry = 16;
    if (declared <= std::max(kAlwaysKept, kLinesForAnEntry * list_.size()))
      return NumberedIds(declared);
    Ids ids;
    for (const uint32_t number : list_.Renumber(line)) ids.push_back(std::to_string(number + 1));
    list_.report.warnings.push_back(
        fmt::format("it declares {}, and only the {} with entries are kept", Count(declared, noun),
                    ids.size()));
    return ids;
  }

  bool NextData() {
    while (records_.Next()) {
      if (!record_.fields[0].starts_with('%')) return true;
    }
    return false;
  }

  Status ReadBanner() {
    if (!records_.Next() || record_.fields.size() < 5 ||
        !HasMatrixMarketBanner(record_.fields[0])) {
      RETURN_IF_ERROR(records_.status());
      return InputError(
          "its first line must be like \"%%MatrixMarket matrix coordinate real general\"");
    }
    const auto word = [&](size_t field) { return Lowercase(record_.fields[field]); };
    if (word(1) != "matrix") return FieldError(record_, 1, "is not supported; it must be matrix");
    array_ = word(2) == "array";
    if (!array_ && word(2) != "coordinate")
      return FieldError(record_, 2, "must be coordinate or array");
    pattern_ = word(3) == "pattern" && !array_;
    if (!pattern_ && word(3) != "real" && word(3) != "double" && word(3) != "integer") {
      return FieldError(
          record_, 3,
          "values are not supported; they must be real or integer, or a coordinate pattern");
    }
    mirror_ = word(4) == "skew-symmetric"                        ? -1
              : word(4) == "symmetric" || word(4) == "hermitian" ? 1
                                                                 : 0;
    if (mirror_ == 0 && word(4) != "general")
      return FieldError(record_, 4, "must be general, symmetric or skew-symmetric");
    return OkStatus();
  }

  StatusOr<uint64_t> Whole(size_t field, uint64_t low, uint64_t high, std::string_view what) const {
    const std::optional<uint64_t> number = ParseNumber<uint64_t>(record_.fields[field]);
    if (number && *number >= low && *number <= high) return *number;
    return FieldError(record_, field, fmt::format("must be {} from {} to {}", what, low, high));
  }

  Status ReadSize() {
    if (!NextData() || record_.fields.size() != (array_ ? 2U : 3U)) {
      RETURN_IF_ERROR(records_.status());
      return InputError("line {}: the size must come here, as {}", record_.line,
                        array_ ? "ROWS COLUMNS" : "ROWS COLUMNS ENTRIES");
    }
    ASSIGN_OR_RETURN(rows_, Whole(0, 1, kMaxIds, "a row count within the limit,"));
    ASSIGN_OR_RETURN(columns_, Whole(1, 1, kMaxIds, "a column count within the limit,"));
    if (mirror_ != 0 && rows_ != columns_)
      return InputError("line {}: a symmetric matrix must be square", record_.line);
    if (!array_) {
      ASSIGN_OR_RETURN(declared_, Whole(2, 0, kMaxEntries, "an entry count within the limit,"));
      return OkStatus();
    }
    declared_ = mirror_ == 0 ? rows_ * columns_ : rows_ * (mirror_ > 0 ? rows_ + 1 : rows_ - 1) / 2;
    if (declared_ <= kMaxEntries) return OkStatus();
    return InputError("line {}: it declares {} entries, over the limit of {}", record_.line,
                      declared_, kMaxEntries);
  }

  // An array lists its columns in turn; if symmetric, only from the diagonal down.
  uint32_t FirstArrayRow() const { return mirror_ == 0 ? 0 : next_column_ + (mirror_ < 0 ? 1 : 0); }

  Status ReadEntry() {
    const size_t fields = array_ ? 1 : pattern_ ? 2 : 3;
    if (record_.fields.size() != fields) {
      return FieldError(record_, 0,
                        fmt::format("starts a line of {} where an entry has {}",
                                    Count(record_.fields.size(), "field"), fields));
    }
    Entry entry{next_row_, next_column_, 1};
    if (!array_) {
      ASSIGN_OR_RETURN(const uint64_t row, Whole(0, 1, rows_, "a row"));
      ASSIGN_OR_RETURN(const uint64_t column, Whole(1, 1, columns_, "a column"));
      entry = {static_cast<uint32_t>(row - 1), static_cast<uint32_t>(column - 1), 1};
    } else if (++next_row_ == rows_) {
      ++next_column_;
      next_row_ = FirstArrayRow();
    }
    if (!pattern_ && !values_.ParsePlain(record_.fields.back(), entry.value)) {
      const StatusOr<double> value = values_.Parse(record_.fields.back());
      if (!value.ok()) return FieldError(record_, fields - 1, Message(value.status()));
      entry.value = *value;
    }
    Add(entry);
    if (mirror_ != 0 && entry.row != entry.column)
      Add({entry.column, entry.row, mirror_ * entry.value});
    // An array observes every cell, and leaves out this diagonal only because it is zero.
    if (array_ && mirror_ < 0 && entry.column == 0) {
      if (entry.row == 1) Add({0, 0, 0});
      Add({entry.row, entry.row, 0});
    }
    return OkStatus();
  }

  void Add(const Entry& entry) {
    if (std::isnan(entry.value)) {
      ++list_.report.missing;
    } else {
      list_.Add(entry, record_.line);
    }
  }

  RecordReader& records_;
  const Record& record_;
  ValueParser values_;
  bool array_ = false;
  bool pattern_ = false;
  double mirror_ = 0;  // the factor of the mirrored entry, or 0 for none
  uint64_t rows_ = 0;
  uint64_t columns_ = 0;
  uint64_t declared_ = 0;
  uint32_t next_row_ = 0;
  uint32_t next_column_ = 0;
  EntryList list_;
};

}  // namespace

bool HasMatrixMarketBanner(std::string_view head) {
  const size_t start = std::min(head.find_first_not_of(" \t\r\n"), head.size());
  const std::string banner = Lowercase(head.substr(start, 16));
  return banner.starts_with("%%matrixmarket") || banner.starts_with("%matrixmarket");
}

StatusOr<EntryList> ReadMatrixMarket(std::string head, TextSource* source,
                                     const InputOptions& options) {
  RecordReader records(std::move(head), source,
                       Delimiter{kSpaces.name, kSpaces.text, /*quoting=*/false});
  return MatrixMarketReader(records, options).Read();
}

}  // namespace fedmc::node
