#include "node/upkeep/forget.h"

#include <memory>

#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"

namespace fedmc::cli {
namespace {

struct ForgetArguments {
  std::string folder;
  Ids columns;
  bool departed = false;
};

constexpr std::string_view kWhatStays =
    "What stays: the row factors U, here and at every other party and the center, were fitted with "
    "these entries. They name no column, but a row that few columns have can show much of them. So "
    "can this node's own rows and its local stage, until the next refresh or run.\n";

std::string WhatComesNext(const node::Forgetting& done) {
  if (done.is_series)
    return "Later runs and refreshes of this series leave it out. The next run starts cold, so "
           "that "
           "its U owes nothing to these entries; earlier runs go as --keep-runs prunes them. The "
           "removal does not wait for other changes, so a party that compares that run with the "
           "last may see which rows the column had.\n";
  if (Exists(done.root / kRunFile))
    return "Refreshes leave it out, and so does a run with this folder as --warm-start, which then "
           "starts cold. Remove it from your own files too.\n";
  return fmt::format(
      "Refreshes leave it out. To leave it out of a run in a new --out, and have that start cold, "
      "give fedmc-node --forgotten {}\n",
      ShellWord((done.root / kForgottenFile).string()));
}

// Ids are shown only where they may be mistyped, since the output may well be logged.
Status ForgetColumns(const ForgetArguments& arguments) {
  const node::IdSet ids(arguments.columns.begin(), arguments.columns.end());
  if (ids.contains("")) return InputError("--column is empty");
  if (ids.empty() && !arguments.departed) return InputError("--column is required, or --departed");
  ASSIGN_OR_RETURN(const node::Forgetting done,
                   node::Forget(arguments.folder, ids, arguments.departed));
  if (arguments.departed) {
    RETURN_IF_ERROR(Print(fmt::format("Took {} that had left the file out of later runs' sums.\n",
                                      Count(done.departed, "column"))));
    if (ids.empty()) return OkStatus();
  } else if (done.departed > 0) {
    Warn(
        "the sums still have entries of {} that left the file, or changed id; if this person may "
        "be "
        "among them, pass --departed too",
        Count(done.departed, "column"));
  }
  for (const std::string& id : ids) {
    if (!done.named.contains(id))
      Warn("no kept run has a column {}; check its spelling, unless it was forgotten before",
           Quote(id));
  }
  if (done.numbered)
    Warn(
        "these columns are the numbers of lines, which name no one in a later file; remove the "
        "lines from that file yourself");
  for (const Path& file : done.other_files)
    Warn("{} still has such an id, in text that is no part of the column; see to it yourself",
         file.string());
  return Print(
      fmt::format("Removed {} from the models and entries of {}, and {} from the logs.\n{}{}",
                  Count(done.columns.size(), "column"), Count(done.runs, "run"),
                  Count(done.messages, "message"), kWhatStays, WhatComesNext(done)));
}

}  // namespace

Command ForgetCommand() {
  const auto a = std::make_shared<ForgetArguments>();
  return {
      "forget",
      "Remove a column from everything that a node has stored, and from later runs",
      "fedmc forget north-out --column customer-42",
      {Required(
           PathOption("DIR", "", "A node's output folder, or that of `fedmc run`", &a->folder)),
       RepeatedOption("column", "ID",
                      "A column, or a person with all their visits; may be repeated", &a->columns),
       SwitchOption("departed",
                    "In a series, remove at once all columns that have left the data file but are "
                    "still in the sums because of hold_changes",
                    &a->departed)},
      [a] { return ForgetColumns(*a); }};
}

}  // namespace fedmc::cli
