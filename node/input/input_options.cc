#include "node/input/input_options.h"

#include <algorithm>

#include "common/base/process.h"

namespace fedmc::node {

int InputOptions::Threads() const {
  constexpr int kMostThreads = 8;  // more would wait for the one that numbers the ids
  return std::min(threads > 0 ? threads : AvailableCores(), kMostThreads);
}

Options InputFlags(InputOptions* input) {
  return {
      ChoiceOption("layout", {"long", "wide", "grid", "mtx"},
                   "An entry a line, a table, a table with no ids, or Matrix Market",
                   &input->layout),
      ListOption("fields", "ROW,COLUMN[,VALUE]",
                 "A long file's fields: header names or 1-based positions", &input->fields),
      SwitchOption("transpose",
                   "The table's lines are what this party owns, and its fields are shared",
                   &input->transpose),
      AddingListOption("ignore", "FIELD,...",
                       "Fields of a table to leave alone: header names or 1-based positions",
                       &input->ignore),
      AddingListOption("id-fields", "FIELD,...", "Fields that together make a line's id",
                       &input->id_fields),
      TextOption("timestamp", "FIELD|none",
                 "The field of a long file that says when each line happened (default: found)",
                 &input->timestamp),
      EventsOption(&input->events),
      TextOption("event-field", "FIELD",
                 "The field of kinds for --events (default: one named like event or action)",
                 &input->event_field),
      DateOrderOption(&input->dates),
      TextOption("sheet", "NAME",
                 "The sheet of an .xlsx workbook, or its position (default: the first)",
                 &input->sheet),
      TextOption("member", "NAME", "The file to read in a zip archive that holds several",
                 &input->member),
      RepeatedOption("missing", "TOKEN", "One more spelling of a missing value", &input->missing),
      ChoiceOption("duplicates", {"last", "mean", "sum", "error"},
                   "What a repeated cell means (default last; for ranking, all but ratings add up)",
                   &input->duplicates),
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

}  // namespace fedmc::node
