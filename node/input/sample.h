// The first records of a delimited file, from which its form is decided.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "node/input/input_options.h"
#include "node/input/records.h"
#include "node/input/values.h"

namespace fedmc::node {

inline constexpr size_t kSampleRecords = 1000;

// Those that are rarer inside ids and numbers come first.
inline constexpr std::array kDelimiters{Delimiter{"tab", "\t"},      Delimiter{"colons", "::"},
                                        Delimiter{"semicolon", ";"}, Delimiter{"comma", ","},
                                        Delimiter{"pipe", "|"},      kSpaces};

struct SampleRecord {
  uint64_t line = 0;
  std::vector<std::string> fields;
};

struct Sample {
  Delimiter delimiter;
  // From the header or the first data on. All are cut or kept to `width` where only empty fields
  // lie beyond it.
  std::vector<SampleRecord> records;
  // The usual number of fields, less any that are empty throughout at the end.
  size_t width = 0;
  // Lines above `records`: titles and comments.
  std::vector<SampleRecord> preamble;
  // The first record is a header: it came from a comment, or lacked a name for the row names.
  bool certain_header = false;
  bool whole_file = false;
  // A line of units, or the header's later lines. They are not among `records`.
  std::vector<SampleRecord> under_header = {};
};

// `head` is the start of the file, or all of it if `whole_file`. With `pairs_allowed`, two fields
// with no number among them are a record too.
StatusOr<Sample> TakeSample(const std::string& head, bool whole_file, const InputOptions& options,
                            bool pairs_allowed, size_t most_records = kSampleRecords);

// The field, from 0, that `wanted` names or gives the position of. `option` is for the error.
StatusOr<uint32_t> FindField(const Sample& sample, std::string_view option,
                             const std::string& wanted);
// The same for one, or for several with '+' between them.
StatusOr<std::vector<uint32_t>> FindFields(const Sample& sample, std::string_view option,
                                           const std::string& wanted);
// The same for all whose names match, where '*' stands for any text.
StatusOr<std::vector<uint32_t>> FindMatchingFields(const Sample& sample, std::string_view option,
                                                   const std::string& pattern);
// What to give an option so that it finds `field`: its name if that will do, or else its position.
std::string NameOrPosition(const Sample& sample, size_t field, bool header);

// A line that starts with '#' or '%' and does not have the shape of data.
bool IsComment(std::string_view first_field, size_t fields, size_t width);

}  // namespace fedmc::node
