#include "cli/output/csv_writer.h"

#include <unistd.h>

#include <array>
#include <charconv>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/formula_guard.h"

namespace fedmc::cli {

StatusOr<CsvWriter> CsvWriter::ToFile(const Path& path) {
  ASSIGN_OR_RETURN(ReplacementFile file, ReplacementFile::Open(path));
  CsvWriter writer;
  writer.file_.emplace(std::move(file));
  return writer;
}

CsvWriter& CsvWriter::Field(std::string_view text) {
  if (!std::exchange(at_line_start_, false)) buffer_ += ',';
  buffer_ += text;
  return *this;
}

CsvWriter& CsvWriter::Field(double number) {
  std::array<char, 32> digits{};
  const char* end = std::to_chars(digits.begin(), digits.end(), number).ptr;
  return Field({digits.data(), end});
}

void CsvWriter::EndLine() {
  buffer_ += '\n';
  at_line_start_ = true;
  if (buffer_.size() >= size_t{1} << 18U) Flush();
}

void CsvWriter::Flush() {
  if (status_.ok()) status_ = file_ ? file_->file().Write(buffer_) : Print(buffer_);
  buffer_.clear();
}

Status CsvWriter::Close() {
  Flush();
  return status_.ok() && file_ ? file_->Commit() : status_;
}

std::string IdFormatter::Field(const std::string& id) {
  if (!spreadsheet_ && !warned_ && node::NeedsGuard(id) && !id.starts_with('\'') &&
      !ParseNumber<double>(id)) {
    Warn(
        "a spreadsheet would run the id {} as a formula; pass --spreadsheet if you will open "
        "this in one",
        Quote(id));
    warned_ = true;
  }
  return CsvField(spreadsheet_ ? node::Guard(id) : id);
}

std::vector<std::string> IdFields(const Ids& ids, bool spreadsheet) {
  IdFormatter formatter(spreadsheet);
  std::vector<std::string> fields;
  for (const std::string& id : ids) fields.push_back(formatter.Field(id));
  return fields;
}

Status Print(std::string_view text) {
  return File(dup(STDOUT_FILENO), "the standard output").Write(text);
}

Status MakeOutputFolder(const Path& folder, const std::vector<std::string>& files) {
  for (const std::string& file : files) {
    if (Exists(folder / file))
      return InputError("{} exists; remove it, or choose another folder", (folder / file).string());
  }
  return MakeFolder(folder);
}

}  // namespace fedmc::cli
