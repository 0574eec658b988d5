#include <memory>

#include "cli/commands/commands.h"
#include "cli/kit/kit.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
#include "common/base/text.h"

namespace fedmc::cli {
namespace {

struct AddNodeArguments {
  std::string kit;
  NodeAddition node;
};

Status AddNode(const AddNodeArguments& arguments) {
  ASSIGN_OR_RETURN(const AddedNode added, AddNodeToKit(arguments.kit, arguments.node));
  if (added.earlier_key_works) {
    Warn(
        "the old key of {1} still works, until its certificate ends. If someone else may have it, "
        "run `fedmc revoke {0} {1}`, and then this command again{2}",
        ShellWord(arguments.kit), arguments.node.name,
        arguments.node.request_file.empty() ? "" : " with a request for another key");
  }
  if (added.unaware.empty())
    return Print(fmt::format("{}/{}: give it to that party\n", arguments.kit, arguments.node.name));
  return Print(fmt::format(
      "{0}/{1}: give it to that node{2}\n{0}/center/center.yaml: the center needs its "
      "`nodes` line for the next run\n"
      "The policies of {3} need changing: each must add \"{1}\" to `peers` in its own node.yaml. "
      "Until then they {4}, and their totals without it would show its sums\n",
      arguments.kit, arguments.node.name,
      arguments.node.request_file.empty() ? ", over a private channel"
                                          : ", to put beside its node.key",
      Join(added.unaware),
      added.fixed_cohort ? "warn of it or, with exact_cohort, refuse any run that it is in"
                         : "warn of it"));
}

}  // namespace

Command AddNodeCommand() {
  const auto a = std::make_shared<AddNodeArguments>();
  return {"add-node",
          "Add a node to a kit, or sign its request",
          "fedmc add-node kit d --request node.csr",
          {Required(PathOption("KIT", "", "The folder that `fedmc init` wrote", &a->kit)),
           Required(TextOption("NAME", "", "The node's name", &a->node.name)),
           PathOption("request", "FILE",
                      "Certify the key in this signing request, instead of making one",
                      &a->node.request_file),
           SwitchOption("replace",
                        "Issue a new certificate to a node that the kit has, or to `center`; the "
                        "old one works until it is revoked",
                        &a->node.replace),
           IntegerOption("days", "N", "How long the certificate lasts (default 825)", 1, 36500,
                         &a->node.days)},
          [a] { return AddNode(*a); }};
}

}  // namespace fedmc::cli
