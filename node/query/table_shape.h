#pragma once

#include <map>
#include <string>
#include <vector>

#include "node/query/predictor.h"

namespace fedmc::node {

// Whether the filled-in table needs a TableShape to look as its files did.
bool HasOwnShape(const Predictor& predictor);

// The lines and the fields that the training files had, and then any others that the model gives
// the same party. `predictor` must have its entries, and outlive it.
class TableShape {
 public:
  struct Field {
    std::string name;
    int32_t role = Sheet::kValue;
    uint32_t number = 0;  // of a value: its column, or its row if the table is transposed
    // Of any other: for each sheet that has it, its place among the texts of a line.
    std::map<size_t, size_t> places = {};
  };

  // `with_unmeasured`, the variables that only other parties have follow the file's own.
  explicit TableShape(const Predictor& predictor, bool with_unmeasured = false);
  TableShape(const TableShape&) = delete;
  TableShape& operator=(const TableShape&) = delete;

  bool has_header() const;
  const std::vector<Field>& fields() const { return fields_; }
  // As places among `line_ids`.
  std::vector<uint32_t> Lines() const;
  const Ids& line_ids() const { return line_ids_; }
  // Null if no file has it.
  const std::string* TextOf(const Field& field, uint32_t line) const;

 private:
  void ListFields(bool with_unmeasured);
  void ListText(Field wanted, size_t sheet, size_t place, bool first);

  const Predictor& predictor_;
  std::vector<const Sheet*> sheets_;
  bool transposed_;
  Ids column_ids_;
  const Ids& line_ids_;
  const Ids& field_ids_;
  bool every_file_was_a_sheet_;
  std::vector<IdIndex> lines_of_sheets_;
  std::vector<Field> fields_;
};

}  // namespace fedmc::node
