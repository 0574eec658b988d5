#pragma once

#include <functional>

#include "cli/output/csv_writer.h"
#include "node/query/probabilities.h"
#include "node/query/table_shape.h"

namespace fedmc::cli {

// A cell's value as its file spells it: a category's word, or a number; or `absent` for NaN.
class ValueWriter {
 public:
  // `predictor` must outlive it.
  ValueWriter(const node::Predictor& predictor, bool spreadsheet, std::string_view absent = "")
      : predictor_(predictor), words_(spreadsheet), absent_(absent) {}

  void Write(double value, uint32_t row, uint32_t column, CsvWriter& csv);

 private:
  const node::Predictor& predictor_;
  IdFormatter words_;
  std::string_view absent_;
};

// Writes a model's table as its files had it: with their lines and fields, and the text of the
// fields that are not values.
class TableWriter {
 public:
  // For a row and a column of the model. NaN is written as NA.
  using ValueAt = std::function<double(uint32_t, uint32_t)>;

  // `predictor` must have its entries. It must outlive this, as must any `probabilities`, which
  // then follow the other fields. `with_unmeasured` is as for TableShape.
  TableWriter(const node::Predictor& predictor, bool spreadsheet,
              const node::Probabilities* probabilities, bool with_unmeasured = false);

  void Write(const ValueAt& value_at, CsvWriter& csv);
  // In mice's long form. Number 0 is the data as given, and brings the header.
  void WriteImputation(int number, const ValueAt& value_at, CsvWriter& csv);

 private:
  void WriteHeader(CsvWriter& csv);
  void WriteLine(uint32_t line, const ValueAt& value_at, CsvWriter& csv);

  node::TableShape shape_;
  std::vector<uint32_t> lines_;
  bool transposed_;
  const node::Probabilities* probabilities_;
  IdFormatter texts_;
  ValueWriter values_;
};

}  // namespace fedmc::cli
