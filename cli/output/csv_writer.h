#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/catalogue.h"
#include "common/files/file.h"

namespace fedmc::cli {

// Streams CSV. A failure to write is kept, and returned by Close.
class CsvWriter {
 public:
  // To stdout.
  CsvWriter() = default;
  // To a file, which appears whole at Close.
  static StatusOr<CsvWriter> ToFile(const Path& path);

  // `text` is written as it is: pass an id through IdFields first.
  CsvWriter& Field(std::string_view text);
  // In the fewest digits that read back exactly.
  CsvWriter& Field(double number);
  // A cell's two ids, the way round that its file has them.
  CsvWriter& Pair(std::string_view row, std::string_view column, bool transposed) {
    return transposed ? Field(column).Field(row) : Field(row).Field(column);
  }
  void EndLine();

  bool ok() const { return status_.ok(); }
  Status Close();

 private:
  void Flush();

  std::optional<ReplacementFile> file_;
  std::string buffer_;
  bool at_line_start_ = true;
  Status status_;
};

// Makes ids into CSV fields. With `spreadsheet`, those that look like formulas are guarded;
// without, one warning says that there are some.
class IdFormatter {
 public:
  explicit IdFormatter(bool spreadsheet) : spreadsheet_(spreadsheet) {}

  std::string Field(const std::string& id);

 private:
  bool spreadsheet_;
  bool warned_ = false;
};

// The same for many.
std::vector<std::string> IdFields(const Ids& ids, bool spreadsheet);

// Writes a command's result to stdout.
Status Print(std::string_view text);

// Makes `folder`, unless one of `files` is in it already.
Status MakeOutputFolder(const Path& folder, const std::vector<std::string>& files);

}  // namespace fedmc::cli
