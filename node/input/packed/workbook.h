// Excel's .xlsx.
#pragma once

#include "node/input/packed/compressed.h"

namespace fedmc::node {

bool IsWorkbook(const ZipArchive& zip);

// One sheet as comma-separated UTF-8, a line for each of its rows. `sheet` is a name, a position
// from 1, or empty for the first that is not hidden; then `warnings` names any others. Stored
// numbers have a decimal point. With `decimal_comma`, none is spelt as if that grouped thousands.
StatusOr<std::unique_ptr<ByteSource>> ReadWorkbook(const ZipArchive& zip, const std::string& sheet,
                                                   bool decimal_comma,
                                                   std::vector<std::string>& warnings);

}  // namespace fedmc::node
