// Fields as numbers.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "node/data/record_notes.h"
#include "node/input/input_options.h"

namespace fedmc::node {

enum class FieldKind { kMissing, kWhole, kNumber, kText };

// What a spreadsheet shows for a failed formula, such as #DIV/0!, in any language. It is missing.
bool IsErrorCell(std::string_view field);
// What a device or a form writes where it has no reading, such as "unavailable". It is missing too.
bool IsGapWord(std::string_view field);

// Takes the sign off a limit such as <0.5 or >=100.
Censoring TakeCensoring(std::string_view& field);

// Reads a file's values, and holds it to one decimal mark. "1,234" is read only once the file has
// shown whether its commas are decimal marks or group thousands.
class ValueParser {
 public:
  // `decimal` is "point", "comma" or empty. `missing` adds to the usual spellings.
  ValueParser(const std::string& decimal, std::vector<std::string> missing);
  explicit ValueParser(const InputOptions& options);

  // NaN for a missing value. An error's message continues a sentence about the field.
  // `unit` gets that of a formatted cell. A limit such as <0.5 reads as its number.
  StatusOr<double> Parse(std::string_view field, std::string* unit = nullptr);

  // The quick way for ordinary numbers: if false, call Parse.
  bool ParsePlain(std::string_view field, double& value) const {
    const char* end = field.data() + field.size();
    return !field.empty() && ParsePlainStart(field.data(), end, value) == end;
  }
  // The same for a number that other text may follow. Returns where it ends, or null.
  const char* ParsePlainStart(const char* first, const char* end, double& value) const;

  // Whether `missing` names that number.
  bool MarksMissing(double value) const;

  // Learns from a value that will be parsed later.
  void Preview(std::string_view field);

  // kWhole is a whole number that is not negative, which could be an id. Learns nothing.
  FieldKind Classify(std::string_view field) const;

  bool decimal_comma() const { return decimal_ == ','; }

 private:
  bool IsMissingWord(std::string_view field) const;
  // The number in a limit or a formatted cell; or else the field.
  std::string Bare(std::string_view field, std::string* unit = nullptr) const;
  // Whether it is a workbook's own number, which has a point whatever typed cells have.
  bool IsStored(std::string_view field) const;

  char decimal_ = 0;           // 0 until the file shows it
  bool grouping_ = false;      // the other mark is known to group thousands
  bool read_a_point_ = false;  // a doubtful "1.234" was read as a fraction
  bool formatted_ = false;
  bool stored_numbers_ = false;
  bool points_may_group_ = false;  // among those
  std::vector<std::string> missing_words_;
  std::vector<double> missing_numbers_;
};

}  // namespace fedmc::node
