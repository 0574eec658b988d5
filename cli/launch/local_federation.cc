#include "cli/launch/local_federation.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <nlohmann/json.hpp>

#include "cli/kit/authority.h"
#include "cli/launch/child_processes.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "node/upkeep/forgotten.h"

namespace fedmc::cli {
namespace {

// A daemon's arguments, and the files in memory that they name.
class Invocation {
 public:
  void Add(const std::string& flag, const std::string& value) {
    arguments_.push_back(fmt::format("--{}={}", flag, value));
  }
  void Add(const std::vector<std::string>& arguments) {
    arguments_.insert(arguments_.end(), arguments.begin(), arguments.end());
  }

  void Add(const std::string& flag, File file) {
    Add(flag, ChildProcesses::PathOf(file));
    files_.push_back(std::move(file));
  }

  Status AddText(const std::string& flag, std::string_view contents) {
    ASSIGN_OR_RETURN(File file, File::InMemory(contents));
    Add(flag, std::move(file));
    return OkStatus();
  }

  Status AddIdentity(const Authority& authority, const std::string& name, Role role) {
    constexpr int kDays = 365;
    const Key key = NewKey();
    RETURN_IF_ERROR(AddText("ca-certificate", ToPem(authority.certificate())));
    RETURN_IF_ERROR(AddText("certificate",
                            ToPem(authority.Issue(name, key.get(), role, {"127.0.0.1"}, kDays))));
    return AddText("private-key", ToPem(key));
  }

  Status Start(const std::string& label, const std::string& program,
               ChildProcesses& children) const {
    std::vector<const File*> shared;
    for (const File& file : files_) shared.push_back(&file);
    return children.Start(label, program, arguments_, shared);
  }

 private:
  std::vector<std::string> arguments_;
  std::vector<File> files_;
};

// The shares of one file are not parties, unless the run is a trial of privacy.
bool HasParties(const LocalFederation& federation, const LocalData& data) {
  return !data.manifest.dealt || federation.job.min_row_columns > 1;
}

struct Pipe {
  File out;
  File in;
};

StatusOr<Pipe> NewPipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return FileError("create", "a pipe");
  return Pipe{File(ends[0], "a pipe"), File(ends[1], "a pipe")};
}

// Passes the center's address on to the nodes, which can so be started before it is known.
class AddressRelay {
 public:
  Status AddCenter(Invocation& center) {
    ASSIGN_OR_RETURN(Pipe pipe, NewPipe());
    center.Add("address-file", std::move(pipe.in));
    from_center_ = std::move(pipe.out);
    return OkStatus();
  }

  Status AddNode(Invocation& node) {
    ASSIGN_OR_RETURN(Pipe pipe, NewPipe());
    // This end stays open here too, so a node that has died cannot break the pipe.
    const int copy = fcntl(pipe.out.descriptor(), F_DUPFD_CLOEXEC, 0);
    if (copy < 0) return FileError("create", "a pipe");
    node.Add("address-file", File(copy, "a pipe"));
    waiting_.push_back(std::move(pipe));
    return OkStatus();
  }

  // Waits for the center. False if it has ended without an address.
  bool Flush() {
    for (char c = 0; !address_.ends_with('\n'); address_ += c) {
      if (from_center_.Read(&c, 1).value_or(0) != 1) return false;
    }
    for (const Pipe& pipe : waiting_) pipe.in.Write(address_).IgnoreError();
    waiting_.clear();
    return true;
  }

 private:
  File from_center_;
  std::string address_;
  std::vector<Pipe> waiting_;
};

Status StartCenter(const LocalFederation& federation, const LocalData& data,
                   const Authority& authority, AddressRelay& address, ChildProcesses& children) {
  Invocation center;
  RETURN_IF_ERROR(address.AddCenter(center));
  center.Add("listen", "127.0.0.1:0");
  center.Add("out", (federation.out / kCenterFolder).string());
  center.Add("nodes", Join(data.manifest.nodes, ","));
  center.Add("local-entries", std::to_string(data.entries));
  if (!HasParties(federation, data)) center.Add("warn-of-few-columns", "false");
  if (SettlesDates(data.dates)) center.Add("dates", std::string(NameOf(data.dates)));
  center.Add(federation.center_arguments);
  RETURN_IF_ERROR(center.AddText("rows", CatalogueText(data.catalogue)));
  RETURN_IF_ERROR(center.AddIdentity(authority, "center", Role::kCenter));
  return center.Start("the center", "fedmc-center", children);
}

Path NodeFolderOf(const LocalFederation& federation, const std::string& name) {
  return federation.out / kNodesFolder / name;
}

// A node that was stopped in its local stage has said that it is done, and needs the center again.
Status ReopenUnfinishedDeliveries(const LocalFederation& federation) {
  const Path path = federation.out / kCenterFolder / kDeliveriesFile;
  if (!Exists(path)) return OkStatus();
  ASSIGN_OR_RETURN(const std::string lines, ReadFile(path));
  std::string kept;
  for (const std::string& line : SplitList(lines, '\n')) {
    const Json delivery = Json::parse(line, nullptr, /*allow_exceptions=*/false);
    if (delivery.is_object() &&
        Exists(NodeFolderOf(federation, TextAt(delivery, "node")) / kSummaryFile))
      kept += line + "\n";
  }
  return kept == lines ? OkStatus() : WriteFile(path, kept);
}

Status PrepareNode(const LocalFederation& federation, const std::string& name,
                   const std::vector<std::string>& names, const Authority& authority,
                   Invocation& node) {
  const auto nodes = static_cast<int>(names.size());
  node.Add("name", name);
  node.Add("out", NodeFolderOf(federation, name).string());
  node.Add("threads",
           std::to_string(federation.threads > 0 ? federation.threads
                                                 : std::max(AvailableCores() / nodes, 1)));
  node.Add("quiet", "true");
  node.Add("ledger", (NodeFolderOf(federation, name) / kLedgerFile).string());
  if (!federation.audit.empty()) node.Add("audit", (Path(federation.audit) / name).string());
  // One user owns every node here, and has agreed to the job by asking for it.
  RETURN_IF_ERROR(node.AddText(
      "config", fmt::format("policy: {{require_masking: {}, min_peers: {}, "
                            "max_rounds: {}, allow_sample_split: true, min_row_columns: 1, "
                            "columns_per_factor: 1, list_columns_per_factor: 1, peers: [\"{}\"]}}",
                            federation.job.secure_aggregation && nodes > 1, std::max(nodes - 1, 1),
                            INT_MAX, Join(names, "\", \""))));
  return node.AddIdentity(authority, name, Role::kNode);
}

// What the run of --warm-start has forgotten stays out of this one.
Status InheritForgotten(const LocalFederation& federation, const std::vector<std::string>& names) {
  Path earlier = federation.job.warm_start;
  if (earlier.empty()) return OkStatus();
  if (Exists(earlier / kCheckpointFile)) earlier /= "..";
  if (!Exists(earlier / kRunFile)) return OkStatus();
  ASSIGN_OR_RETURN(const RunManifest manifest, ReadRunManifest(earlier));
  for (const std::string& from : manifest.nodes) {
    const Path list = earlier / kNodesFolder / from / kForgottenFile;
    for (size_t i = 0; i < names.size() && Exists(list); ++i) {
      // Parties may use one id for different columns.
      if (!manifest.dealt && names[i] != from && std::ranges::count(names, from) > 0) continue;
      RETURN_IF_ERROR(node::Forgotten::Inherit(list, NodeFolderOf(federation, names[i])));
    }
  }
  return OkStatus();
}

// Ends early if the center fails.
Status StartNodes(const LocalFederation& federation, LocalData data, const Authority& authority,
                  AddressRelay& address, ChildProcesses& children) {
  const std::vector<std::string>& names = data.manifest.nodes;
  for (size_t i = 0; i < names.size(); ++i) {
    if (Exists(NodeFolderOf(federation, names[i]) / kSummaryFile)) continue;
    // Only a few load their libraries meanwhile, as the center may find no memory for them all.
    if (i >= static_cast<size_t>(AvailableCores()) && !address.Flush()) return OkStatus();
    Invocation node;
    ASSIGN_OR_RETURN(File share, data.take_share(i));
    if (i + 1 == names.size()) data.take_share = {};  // it may hold all the entries
    node.Add("data", std::move(share));
    if (data.features) {
      ASSIGN_OR_RETURN(File copy, File::InMemory());
      RETURN_IF_ERROR(node::WriteRowFeatures(copy, *data.features));
      node.Add("row-features", std::move(copy));
    }
    // The shares of one file are not parties.
    if (data.manifest.dealt) node.Add("compare-with-peers", "false");
    if (!HasParties(federation, data)) node.Add("warn-of-few-columns", "false");
    RETURN_IF_ERROR(PrepareNode(federation, names[i], names, authority, node));
    RETURN_IF_ERROR(address.AddNode(node));
    RETURN_IF_ERROR(node.Start("node " + names[i], "fedmc-node", children));
  }
  return OkStatus();
}

}  // namespace

Status RunLocalFederation(const LocalFederation& federation, LocalData data) {
  RETURN_IF_ERROR(ReopenUnfinishedDeliveries(federation));
  RETURN_IF_ERROR(InheritForgotten(federation, data.manifest.nodes));
  const Authority authority = Authority::Create(365);
  // It outlives the children, which would otherwise complain of an empty address.
  AddressRelay address;
  ChildProcesses children;
  RETURN_IF_ERROR(StartCenter(federation, data, authority, address, children));
  RETURN_IF_ERROR(StartNodes(federation, std::move(data), authority, address, children));
  address.Flush();  // with no address the center has failed, and Wait will say so
  return children.Wait();
}

}  // namespace fedmc::cli
