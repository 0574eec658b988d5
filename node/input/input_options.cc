#include "node/input/input_options.h"

#include <algorithm>

#include "common/base/process.h"

namespace fedmc::node {

int InputOptions::Threads() const {
  constexpr int kMostThreads = 8;  // more would wait for the one that numbers the ids
  return std::min(threads > 0 ? threads : AvailableCores(), kMostThreads);
}

Options InputFlags(InputOptions* input) {
  constexpr int kMostSkipped = 100'000;
  constexpr int kMostHeaderLines = 100;
  return {
      ChoiceOption("layout", {"long", "wide", "grid", "lists", "baskets", "mtx"},
                   "The file's layout. long: one entry on each line. wide: a table. grid: a table "
                   "with no ids. lists: a user and its items on each line. baskets: only the "
                   "items. mtx: Matrix Market",
                   &input->layout),
      ListOption("fields", "ROW,COLUMN[,VALUE]",
                 "A long file's fields: header names or 1-based positions; + joins several",
                 &input->fields),
      SwitchOption("transpose",
                   "Each line of the table is one of this party's records, such as a patient, and "
                   "each field is a shared variable",
                   &input->transpose),
      AddingListOption(
          "ignore", "FIELD,...",
          "Fields of a table to leave out of the fit: header names or 1-based positions",
          &input->ignore),
      AddingListOption("keep", "PATTERN,...",
                       "Fit only these fields of a table; * stands for any text", &input->keep),
      AddingListOption("id-fields", "FIELD,...", "Fields that together make a line's id",
                       &input->id_fields),
      TextOption("timestamp", "FIELD|none",
                 "The field of a long file that says when each line happened (default: found)",
                 &input->timestamp),
      EventsOption(&input->events),
      TextOption("event-field", "FIELD",
                 "The field that names the kind of event, for --events (default: one named like "
                 "event or action)",
                 &input->event_field),
      DateOrderOption(&input->dates),
      TextOption("sheet", "NAME",
                 "The sheet of an .xlsx workbook, or its position (default: the first)",
                 &input->sheet),
      TextOption("member", "NAME", "The file to read in a zip archive that holds several",
                 &input->member),
      RepeatedOption("missing", "TOKEN", "One more spelling of a missing value", &input->missing),
      ChoiceOption("duplicates", {"last", "mean", "sum", "error"},
                   "How to combine several values for one cell (default last; in ranking, values "
                   "other than ratings are summed)",
                   &input->duplicates),
      ChoiceOption("delimiter", {"comma", "tab", "semicolon", "colons", "pipe", "spaces"},
                   "What separates fields", &input->delimiter),
      ChoiceOption("decimal", {"point", "comma"}, "The decimal mark", &input->decimal),
      ChoiceOption("header", {"yes", "no"}, "Whether the first line names the fields",
                   &input->header),
      IntegerOption("skip", "N", "The number of lines to skip at the top", 0, kMostSkipped,
                    &input->skip),
      IntegerOption(
          "header-lines", "N",
          "Lines of the header. The first names the fields, with the next if it repeats a name", 1,
          kMostHeaderLines, &input->header_lines),
      SwitchOption("formatted", "Values may have a unit, % or a currency sign, or be TRUE or FALSE",
                   &input->formatted),
      PathOption("codebook", "FILE", "Each variable's type, bounds, scale and missing codes",
                 &input->codebook),
      ChoiceOption("types", {"auto", "off"},
                   "Infer each variable's type, bounds, scale and missing codes from the data "
                   "(default off: all values are plain numbers)",
                   &input->types),
      AddingListOption("units", "VARIABLE=UNIT,...",
                       "Which of a codebook's other_units this file has (default: the one that "
                       "suits the bounds)",
                       &input->units),
      TextOption("person", "FIELD|none",
                 "With --transpose: the field that says whose record a line is (default: the first "
                 "of several --id-fields, if it repeats)",
                 &input->person),
      TextOption("encoding", "NAME", "The text's encoding, as iconv names it", &input->encoding),
      SwitchOption("spreadsheet",
                   "In CSV read or written, an apostrophe guards ids that look like formulas",
                   &input->spreadsheet),
  };
}

}  // namespace fedmc::node
