#include "cli/output/sheet_writer.h"

#include <utility>

namespace fedmc {

void WriteSheets(const Predictor& predictor, bool spreadsheet,
                 const std::function<double(uint32_t, uint32_t)>& value_at, CsvWriter& csv) {
  const TableShape shape(predictor);
  const bool transposed = predictor.model().field_order.transposed;
  IdFormatter texts(spreadsheet);
  if (shape.has_header()) {
    for (const TableShape::Field& field : shape.fields()) csv.Field(texts.Field(field.name));
    csv.EndLine();
  }
  for (const uint32_t line : shape.Lines()) {
    bool has_id = false;
    for (const TableShape::Field& field : shape.fields()) {
      if (field.role == Sheet::kValue) {
        csv.Field(transposed ? value_at(field.number, line) : value_at(line, field.number));
        continue;
      }
      const std::string* text = shape.TextOf(field, line);
      const bool first_id = field.role == Sheet::kId && !std::exchange(has_id, true);
      if (text == nullptr && first_id) text = &shape.line_ids()[line];
      csv.Field(text != nullptr ? texts.Field(*text) : "");
    }
    csv.EndLine();
    if (!csv.ok()) return;
  }
}

}  // namespace fedmc
