#pragma once

#include "common/base/text.h"
#include "node/reading/reader.h"
#include "tests/support/testing.h"

namespace fedmc {

// `flags` is like "layout=wide header=no".
inline StatusOr<Table> Read(const std::string& text, const std::string& flags = "",
                            ReadReport* report = nullptr, const FieldOrder& training = {}) {
  InputOptions input;
  for (const std::string& flag : SplitList(flags, ' ')) {
    for (const Option& option : InputFlags(&input)) {
      if (flag.starts_with(option.name + "="))
        RETURN_IF_ERROR(option.set(flag.substr(option.name.size() + 1)));
    }
  }
  const ScratchFolder folder;
  const Path path = folder.Write("data.csv", text);
  return training.field_count > 0 || training.transposed || training.table_width > 0
             ? ReadLaterTable(path, input, training)
             : ReadTable(path, input, report);
}

// "row/column=value", column by column; or the error.
inline std::string Cells(const StatusOr<Table>& table) {
  if (!table.ok()) return Message(table.status());
  std::vector<std::string> cells;
  for (size_t k = 0; k < table->data.columns(); ++k) {
    for (uint64_t e = table->data.starts[k]; e < table->data.starts[k + 1]; ++e) {
      cells.push_back(fmt::format("{}/{}={}", table->row_ids[table->data.rows[e]],
                                  table->column_ids[k], table->data.values[e]));
    }
  }
  return Join(cells, " ");
}

struct Case {
  std::string text;
  std::string expected;
  std::string flags = {};
};

inline void ExpectCells(const std::vector<Case>& cases) {
  for (const Case& c : cases) EXPECT_EQ(Cells(Read(c.text, c.flags)), c.expected) << c.text;
}

inline void ExpectRefusals(const std::vector<Case>& cases) {
  for (const Case& c : cases)
    EXPECT_TRUE(FailsWith(Read(c.text, c.flags).status(), c.expected)) << c.text;
}

}  // namespace fedmc
