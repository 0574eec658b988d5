#pragma once

#include <functional>

#include "cli/output/csv_writer.h"
#include "node/query/predictor.h"

namespace fedmc::cli {

// Writes the filled-in table in its TableShape.
void WriteSheets(const node::Predictor& predictor, bool spreadsheet,
                 const std::function<double(uint32_t row, uint32_t column)>& value_at,
                 CsvWriter& csv);

}  // namespace fedmc::cli
