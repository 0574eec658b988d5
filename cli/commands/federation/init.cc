#include <memory>

#include "cli/commands/commands.h"
#include "cli/kit/kit.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
#include "common/files/catalogue.h"

namespace fedmc::cli {
namespace {

struct InitArguments {
  std::string kit;
  std::string center;
  KitPlan plan;
};

Status Init(InitArguments& arguments) {
  KitPlan& plan = arguments.plan;
  if (plan.rows.empty() && plan.codebook.empty())
    return InputError("--rows is required, unless a --codebook lists the variables");
  ASSIGN_OR_RETURN(plan.center, ParseAddress(arguments.center));
  if (plan.nodes.size() == 1 && IsRowCount(plan.nodes[0]))
    return InputError("--nodes takes names here, as in a,b,c, not a count");
  RETURN_IF_ERROR(WriteKit(arguments.kit, plan));
  if (plan.nodes.size() == 1)
    Warn(
        "one node is too few to hide anyone: the center sees its sums, and its policy allows that");
  if (plan.nodes.size() == 2)
    Warn("two nodes are too few to hide them from each other: each can work out the other's sums");
  if (!plan.fixed_cohort && plan.nodes.size() > 1) {
    Warn(
        "without --fixed-cohort, the center can run with and without a node, and subtract to get "
        "that node's sums{}",
        plan.nodes.size() == 2 ? ", once there is a third" : "");
  }
  return Print(fmt::format(
      "{0}/center: give it to the center\n{0}/NAME: give it to that node, over a private channel\n"
      "{0}/authority: keep it, away from the center; `fedmc add-node` needs it\n",
      arguments.kit));
}

}  // namespace

Command InitCommand() {
  const auto a = std::make_shared<InitArguments>();
  return {
      "init",
      "Write a CA, and certificates and configs for a center and its nodes",
      "fedmc init kit --center center.example.org:7070 --nodes a,b,c --rows rows.txt "
      "--fixed-cohort",
      {Required(PathOption("KIT", "", "A new folder", &a->kit)),
       Required(
           TextOption("center", "HOST:PORT", "Where the nodes will find the center", &a->center)),
       Required(ListOption("nodes", "A,B,C", "The names of the nodes", &a->plan.nodes)),
       RepeatedOption(
           "rows", "FILE|N|auto",
           "The row catalogue: a file with an id on each line, which may be repeated; a count; "
           "or auto, to find privately the ids that two parties hold. Needed unless there is a "
           "--codebook",
           &a->plan.rows),
       PathOption("codebook", "FILE",
                  "For tables of records: the codebook that every node gets. Its variables and "
                  "levels join the catalogue",
                  &a->plan.codebook),
       ListOption("center-names", "HOST,IP", "More DNS names and IP addresses of the center",
                  &a->plan.other_center_names),
       SwitchOption("fixed-cohort", "Write policies that allow only totals of exactly these nodes",
                    &a->plan.fixed_cohort),
       IntegerOption("days", "N", "How long the certificates last (default 825)", 1, 36500,
                     &a->plan.days)},
      [a] { return Init(*a); }};
}

}  // namespace fedmc::cli
