#include <memory>

#include "cli/commands/commands.h"
#include "cli/kit/kit.h"
#include "cli/output/csv_writer.h"
#include "common/base/text.h"
#include "common/tls/revocation.h"

namespace fedmc::cli {
namespace {

struct RevokeArguments {
  std::string kit;
  std::string name;
};

Status Revoke(const RevokeArguments& arguments) {
  RETURN_IF_ERROR(RevokeInKit(arguments.kit, arguments.name));
  return Print(fmt::format(
      "{0}/authority/{2}: give it to the center and to every node, to put beside their ca.crt. "
      "Each refuses the certificates of {1} once it has this file, with no restart\n"
      "To let {1} in again with a new key: fedmc add-node {3} {1} --replace\n{4}",
      arguments.kit, arguments.name, kRevokedFile, ShellWord(arguments.kit),
      arguments.name == "center"
          ? ""
          : "To go on without it, take it out of the center's `nodes` and the others' `peers`\n"));
}

}  // namespace

Command RevokeCommand() {
  const auto a = std::make_shared<RevokeArguments>();
  return {"revoke",
          "Stop every certificate that a party has been issued so far from working",
          "fedmc revoke kit d",
          {Required(PathOption("KIT", "", "The folder that `fedmc init` wrote", &a->kit)),
           Required(TextOption("NAME", "", "A node's name, or `center`", &a->name))},
          [a] { return Revoke(*a); }};
}

}  // namespace fedmc::cli
