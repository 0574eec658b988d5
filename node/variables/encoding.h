// Between a variable's own values and the numbers that are fitted.
#pragma once

#include <string>
#include <vector>

#include <functional>
#include "node/input/table.h"

namespace fedmc::node {

// The nearest value that the variable can have. An angle is brought onto its circle.
double Allowed(const Variable& variable, double value);
// All that it can have, if they are few and in order; and otherwise none.
std::vector<double> FewValuesOf(const Variable& variable);

// A value on the variable's scale, or NaN if that cannot take it. An angle is measured from its
// cut.
double Encode(const Variable& variable, double value);
// The way back, to a value that is allowed.
double Decode(const Variable& variable, double fitted);

// An angle that is a column becomes its cosine there, and its sine in a column of its own.
bool HasSine(const Variable* variable, Side side);
double RadiansOf(const Variable& angle, double value);
double AngleOf(const Variable& angle, double radians);
std::string SineIdOf(const std::string& column_id);
// Fails if a sine would take the id of another column.
Status CheckSineIds(const Codebook& codebook, const Ids& column_ids);

// The variable of each cell. The codebook must outlive it.
class CellVariables {
 public:
  CellVariables(const Codebook& codebook, const Ids& row_ids, const Ids& column_ids)
      : by_row_(codebook.side == Side::kRows),
        variables_(codebook.VariablesOf(by_row_ ? row_ids : column_ids)) {}

  // Null for a plain number.
  const Variable* At(size_t row, size_t column) const { return variables_[by_row_ ? row : column]; }

 private:
  bool by_row_;
  std::vector<const Variable*> variables_;
};

// `data` as the fit sees it, with the sines of the columns `angles` after all the others.
SparseColumns EncodeColumns(
    const SparseColumns& data, const std::vector<uint32_t>& angles,
    const std::function<const Variable*(uint32_t row, uint32_t column)>& variable_at);
// The times to go with that.
SparseColumns WithTimesOfSines(SparseColumns times, const std::vector<uint32_t>& angles);

// The same for a whole table, which is unsplit, under its codebook. A category's entries go to the
// rows of its levels.
Table Encoded(const Table& table);

}  // namespace fedmc::node
