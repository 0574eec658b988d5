#include "cli/output/sheet_writer.h"

#include <utility>

#include "node/query/table_shape.h"

namespace fedmc::cli {

void WriteSheets(const node::Predictor& predictor, bool spreadsheet,
                 const std::function<double(uint32_t, uint32_t)>& value_at, CsvWriter& csv) {
  const node::TableShape shape(predictor);
  const bool transposed = predictor.trained().field_order.transposed;
  IdFormatter texts(spreadsheet);
  if (shape.has_header()) {
    for (const node::TableShape::Field& field : shape.fields()) csv.Field(texts.Field(field.name));
    csv.EndLine();
  }
  for (const uint32_t line : shape.Lines()) {
    bool has_id = false;
    for (const node::TableShape::Field& field : shape.fields()) {
      if (field.role == node::Sheet::kValue) {
        csv.Field(transposed ? value_at(field.number, line) : value_at(line, field.number));
        continue;
      }
      const std::string* text = shape.TextOf(field, line);
      const bool first_id = field.role == node::Sheet::kId && !std::exchange(has_id, true);
      if (text == nullptr && first_id) text = &shape.line_ids()[line];
      csv.Field(text != nullptr ? texts.Field(*text) : "");
    }
    csv.EndLine();
    if (!csv.ok()) return;
  }
}

}  // namespace fedmc::cli
