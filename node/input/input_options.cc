#include "node/input/input_options.h"

namespace fedmc {

Options InputFlags(InputOptions* input) {
  return {
      ChoiceOption("layout", {"long", "wide", "grid", "mtx"},
                   "An entry a line, a table, a table with no ids, or Matrix Market",
                   &input->layout),
      ListOption("fields", "ROW,COLUMN,VALUE",
                 "A long file's fields: header names or 1-based positions", &input->fields),
      RepeatedOption("missing", "TOKEN", "One more spelling of a missing value", &input->missing),
      ChoiceOption("duplicates", {"last", "mean", "error"},
                   "What a repeated cell means (default last)", &input->duplicates),
      ChoiceOption("delimiter", {"comma", "tab", "semicolon", "colons", "pipe", "spaces"},
                   "What separates fields", &input->delimiter),
      ChoiceOption("decimal", {"point", "comma"}, "The decimal mark", &input->decimal),
      ChoiceOption("header", {"yes", "no"}, "Whether the first line names the fields",
                   &input->header),
      TextOption("encoding", "NAME", "The text's encoding, as iconv names it", &input->encoding),
      SwitchOption("spreadsheet",
                   "In CSV read or written, an apostrophe guards ids that look like formulas",
                   &input->spreadsheet),
  };
}

}  // namespace fedmc
