#include <memory>

#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "cli/output/text_table.h"
#include "common/base/text.h"
#include "common/wire/wording.h"
#include "node/privacy/audit_trail.h"

namespace fedmc::cli {
namespace {

std::string Contents(const v1::NodeMessage& message) {
  const v1::Answer& answer = message.answer();
  switch (message.kind_case()) {
    case v1::NodeMessage::kHello:
      return fmt::format("name {}, protocol {}, a random instance id{}", message.hello().name(),
                         message.hello().protocol_version(),
                         message.hello().has_release() ? ", the release and its features" : "");
    case v1::NodeMessage::kReady:
      return fmt::format(
          "a keyed fingerprint{}{}",
          message.ready().noise_id().empty() ? " of the data" : " of the run, an id of the noise",
          message.ready().min_row_columns() > 0 ? ", the policy's limits" : "");
    case v1::NodeMessage::kKeyShare:
      return fmt::format(
          "epoch {}, a public key{}", message.key_share().epoch(),
          message.key_share().signature().empty() ? "" : ", its signature and the certificate");
    case v1::NodeMessage::kAnswer:
      return fmt::format("attempt {}, {} sums{}", answer.attempt(),
                         answer.words().size() / sizeof(uint64_t),
                         answer.scalars().empty()       ? ""
                         : answer.has_compute_seconds() ? ", the scalars and the compute time"
                                                        : ", with noise");
    case v1::NodeMessage::kRefusal:
      return DescribeRule(message.refusal().rule());
    case v1::NodeMessage::kSaved:
      return "nothing";
    default:
      return "unreadable: the node stopped while keeping it, before sending it";
  }
}

Status ListAudit(const std::string& folder) {
  ASSIGN_OR_RETURN(const std::vector<Path> files, node::AuditTrail::List(folder));
  TextTable table({{"file", true}, {"kind", true}, {"bytes"}, {"contents", true}});
  uint64_t total = 0;
  for (const Path& file : files) {
    ASSIGN_OR_RETURN(const std::string bytes, ReadFile(file));
    v1::NodeMessage message;
    if (!message.ParseFromString(bytes)) message.Clear();
    table.Add({file.filename(), KindOf(message), std::to_string(bytes.size()), Contents(message)});
    total += bytes.size();
  }
  return Print(fmt::format("{}{}, {}\n", table.Take(), Count(files.size(), "message"),
                           Count(total, "byte")));
}

}  // namespace

Command AuditCommand() {
  const auto folder = std::make_shared<std::string>();
  return {"audit",
          "List every message that a node sent",
          "fedmc audit audit-folder",
          {Required(PathOption("DIR", "", "The folder that the node was given as --audit",
                               folder.get()))},
          [folder] { return ListAudit(*folder); }};
}

}  // namespace fedmc::cli
