#include "cli/output/table_writer.h"

#include <utility>

namespace fedmc::cli {

void ValueWriter::Write(double value, uint32_t row, uint32_t column, CsvWriter& csv) {
  if (std::isnan(value)) {
    csv.Field(absent_);
  } else if (const std::string* word = predictor_.WordFor(value, row, column)) {
    csv.Field(words_.Field(*word));
  } else {
    csv.Field(value);
  }
}

TableWriter::TableWriter(const node::Predictor& predictor, bool spreadsheet,
                         const node::Probabilities* probabilities, bool with_unmeasured)
    : shape_(predictor, with_unmeasured),
      lines_(shape_.Lines()),
      transposed_(predictor.trained().field_order.transposed),
      probabilities_(probabilities),
      texts_(spreadsheet),
      values_(predictor, spreadsheet, "NA") {}

void TableWriter::Write(const ValueAt& value_at, CsvWriter& csv) {
  if (shape_.has_header() || probabilities_ != nullptr) WriteHeader(csv);
  for (size_t i = 0; i < lines_.size() && csv.ok(); ++i) WriteLine(lines_[i], value_at, csv);
}

void TableWriter::WriteImputation(int number, const ValueAt& value_at, CsvWriter& csv) {
  if (number == 0) WriteHeader(csv.Field(".imp,.id"));
  for (size_t i = 0; i < lines_.size() && csv.ok(); ++i)
    WriteLine(lines_[i], value_at, csv.Field(fmt::format("{},{}", number, i + 1)));
}

void TableWriter::WriteHeader(CsvWriter& csv) {
  for (const node::TableShape::Field& field : shape_.fields()) csv.Field(texts_.Field(field.name));
  for (size_t i = 0; probabilities_ != nullptr && i < probabilities_->levels().size(); ++i)
    csv.Field(texts_.Field(probabilities_->levels()[i].name));
  csv.EndLine();
}

void TableWriter::WriteLine(uint32_t line, const ValueAt& value_at, CsvWriter& csv) {
  bool has_id = false;
  for (const node::TableShape::Field& field : shape_.fields()) {
    if (field.role == node::Sheet::kValue) {
      const auto [row, column] =
          transposed_ ? std::pair(field.number, line) : std::pair(line, field.number);
      values_.Write(value_at(row, column), row, column, csv);
      continue;
    }
    const std::string* text = shape_.TextOf(field, line);
    const bool first_id = field.role == node::Sheet::kId && !std::exchange(has_id, true);
    if (text == nullptr && first_id) text = &shape_.line_ids()[line];
    csv.Field(text != nullptr ? texts_.Field(*text) : "");
  }
  for (size_t i = 0; probabilities_ != nullptr && i < probabilities_->levels().size(); ++i)
    csv.Field(probabilities_->At(probabilities_->levels()[i], line));
  csv.EndLine();
}

}  // namespace fedmc::cli
