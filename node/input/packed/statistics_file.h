// The files of SPSS, Stata and SAS, through ReadStat.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/byte_source.h"
#include "node/data/codebook.h"

namespace fedmc::node {

// "spss", "stata" or "sas", by a file's first bytes. Empty for any other file.
std::string_view PackageOf(std::string_view start);

struct StatisticsFile {
  // Comma-separated UTF-8: the variables' names, and then a line for each case. What the file
  // declares to be missing is empty.
  std::string text;
  std::vector<Variable> variables;  // those that have a label, or labels for their values
  std::vector<std::string> warnings;
};

// `bytes` are all of the file at `path`. SAS keeps the labels of values in a catalog, which is
// looked for beside it.
StatusOr<StatisticsFile> ReadStatisticsFile(std::string_view bytes, const Path& path,
                                            const std::string& encoding);

}  // namespace fedmc::node
