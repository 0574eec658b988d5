// Picks rows by their features, such as a genre, a price or what is in stock.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/files/catalogue.h"
#include "common/files/file.h"

namespace fedmc::node {

// On one field. A row must meet each part that is given.
struct RowCondition {
  std::string field;
  // Labels in any case, numbers, flags or dates. A cell with several labels has each.
  std::optional<std::vector<std::string>> any_of = std::nullopt;
  std::vector<std::string> none_of = {};
  // Numbers or dates. The ends are included.
  std::optional<std::string> lowest = std::nullopt;
  std::optional<std::string> highest = std::nullopt;
};

// Thread-safe.
class RowFilter {
 public:
  // `path` is a file as for --row-features. The rows are its lines.
  static StatusOr<RowFilter> Read(const Path& path);
  // The same for other rows, such as a model's.
  RowFilter For(const Ids& row_ids) const;
  bool DescribesAny(const Ids& row_ids) const;

  // Unmarks the rows that fail. One that has no line in the file meets only `none_of`.
  Status Apply(const RowCondition& condition, std::vector<bool>& allowed) const;

 private:
  struct Field {
    std::vector<double> numbers;  // for each row, or NaN; empty unless it holds numbers
    std::map<std::string, std::vector<uint32_t>> rows_by_label;
  };

  static std::vector<bool> RowsWithAny(const Field& field, const std::vector<std::string>& values,
                                       size_t rows);

  Ids ids_;
  std::map<std::string, Field> fields_;  // by name, or by position if there is no header
};

}  // namespace fedmc::node
