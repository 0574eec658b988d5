// Text as records of fields.
#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include <optional>
#include "common/base/status.h"
#include "common/files/text_source.h"

namespace fedmc::node {

struct Delimiter {
  std::string_view name;
  std::string_view text;  // a space stands for any run of spaces and tabs
  bool quoting = true;
};

inline constexpr Delimiter kSpaces{"spaces", " "};

struct Record {
  uint64_t line = 0;  // on which it starts, from 1
  // Unquoted, and trimmed of the spaces outside quotes. They last until the next record is read.
  std::vector<std::string_view> fields;
  // Lines of nothing but delimiters that were passed over just before it.
  uint64_t empty_rows_before = 0;
};

// Splits a text into records at LF, CR LF or CR, passing over those whose fields are all empty.
// A field in double quotes may hold delimiters, line ends and doubled quotes.
class RecordReader {
 public:
  // Reads `text`, and then the rest of `source` unless that is null.
  RecordReader(std::string text, TextSource* source, Delimiter delimiter, uint64_t first_line = 1);

  // False at the end, or after an error.
  bool Next();
  const Record& record() const { return record_; }
  const Status& status() const { return status_; }

  // For a caller that reads some lines itself: the text that comes next, up to the last line feed
  // in about `bytes`. It lasts until Next, and ends the life of the last record.
  std::string_view WholeLines(size_t bytes);
  uint64_t next_line() const { return next_line_; }
  // Gets about `bytes` that follow `lines`, which is that text. Other threads may be reading it.
  // Skip must come next.
  void ReadAhead(std::string_view lines, size_t bytes);
  // Passes over so many bytes of that text, after which comes line `next_line`.
  void Skip(size_t bytes, uint64_t next_line);

 private:
  enum class Scan { kDone, kNeedMore };

  Scan ScanRecord();
  const char* ScanPlainField(const char* at);
  const char* ScanQuotedField(const char* at);
  bool AtDelimiter(const char* at) const;
  const char* SkipBlanks(const char* at) const;
  void Refill();
  void ReadUpTo(size_t bytes, std::string& text);

  std::string text_;
  // After ReadAhead: what stands in `text_` from `ahead_from_` on, and more.
  std::string ahead_;
  size_t ahead_from_ = 0;
  TextSource* source_;  // null once it has ended
  Delimiter delimiter_;
  size_t position_ = 0;
  uint64_t next_line_;
  uint64_t quoted_line_ends_ = 0;
  std::deque<std::string> unescaped_;
  Record record_;
  Status status_;
};

// "line 4, field 3: "four" <problem>". `field` counts from 0.
Status FieldError(const Record& record, size_t field, std::string_view problem);

// An error that remembers which line is at fault; and that line, if it is remembered.
Status AtLine(uint64_t line, Status error);
std::optional<uint64_t> LineAtFault(const Status& error);

// Empties the first `count` lines of `text`, so that the others keep their numbers.
void BlankFirstLines(size_t count, std::string& text);

}  // namespace fedmc::node
