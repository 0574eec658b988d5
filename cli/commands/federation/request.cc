#include <memory>

#include "cli/commands/commands.h"
#include "cli/kit/authority.h"
#include "cli/kit/kit.h"
#include "cli/output/csv_writer.h"
#include "common/base/node_names.h"

namespace fedmc::cli {
namespace {

struct RequestArguments {
  std::string name;
  std::string out;
};

Status MakeRequest(const RequestArguments& arguments) {
  RETURN_IF_ERROR(CheckNodeName(arguments.name));
  const Path out = arguments.out;
  RETURN_IF_ERROR(MakeOutputFolder(out, {kNodeKeyFile}));
  const Key key = NewKey();
  RETURN_IF_ERROR(WriteFile(out / kNodeKeyFile, ToPem(key), Access::kOwnerOnly));
  RETURN_IF_ERROR(WriteFile(out / "node.csr", ToPem(MakeSigningRequest(arguments.name, key))));
  return Print(
      fmt::format("{}: send it to the CA's holder, and put the files that come back beside it\n",
                  (out / "node.csr").string()));
}

}  // namespace

Command RequestCommand() {
  const auto a = std::make_shared<RequestArguments>();
  return {"request",
          "Make a node's key at its own site, and a signing request for it",
          "fedmc request d --out d",
          {Required(TextOption("NAME", "", "The node's name", &a->name)),
           Required(PathOption("out", "DIR", "Folder for node.key and node.csr", &a->out))},
          [a] { return MakeRequest(*a); }};
}

}  // namespace fedmc::cli
