#pragma once

#include <functional>

#include "cli/output/csv_writer.h"
#include "node/model/predictor.h"

namespace fedmc {

// Whether the filled-in table must be written by WriteSheets to look as its files did.
bool HasOwnShape(const Predictor& predictor);

// Writes the lines and the fields that the training files had, and then any others that the model
// gives the same party. `predictor` must have its entries.
void WriteSheets(const Predictor& predictor, bool spreadsheet,
                 const std::function<double(uint32_t row, uint32_t column)>& value_at,
                 CsvWriter& csv);

}  // namespace fedmc
