#include "node/exposure/exposure.h"

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/output/fact_sheet.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/exposure/account.h"
#include "node/exposure/rehearsal.h"
#include "node/query/node_result.h"
#include "node/reading/reader.h"

namespace fedmc::cli {
namespace {

struct ExposureArguments {
  std::string source;
  std::string earlier;
  bool json = false;
  node::InputOptions input;
  JobOptions job{.min_row_columns = kKitRowColumns, .rank_limit = kKitRankLimit};
  bool hold_changes = true;
  std::string for_a_file;  // an option that was given, and that only a data file takes
};

struct Measured {
  std::string node;  // empty unless there are several
  node::Exposure exposure;
};

// The last two runs of the federation up to the one in `folder`, the later first. A refresh has
// sent nothing, and a series' newest run counts even if it is not in use.
std::pair<Path, Path> LastRunsOf(const Path& folder, bool up_to_the_newest) {
  const Path series = folder.parent_path().parent_path();
  if (folder.parent_path().filename() != kRunsFolder || !IsSeries(series)) return {folder, {}};
  std::vector<Path> runs = node::FederatedRunsOf(series, up_to_the_newest ? Path() : folder);
  if (runs.empty() || (!up_to_the_newest && !IsRefresh(folder))) runs.push_back(folder);
  return {runs.back(), runs.size() > 1 ? runs[runs.size() - 2] : Path()};
}

StatusOr<std::vector<Measured>> MeasureModels(const ExposureArguments& arguments) {
  if (!arguments.for_a_file.empty())
    return InputError("--{} is for a data file, and {} is a model's folder", arguments.for_a_file,
                      arguments.source);
  ASSIGN_OR_RETURN(const std::vector<Path> folders, node::NodeFolders(arguments.source));
  ASSIGN_OR_RETURN(const RunManifest manifest, node::ManifestIn(arguments.source));
  std::vector<Path> earlier;
  if (!arguments.earlier.empty()) {
    ASSIGN_OR_RETURN(earlier, node::NodeFolders(arguments.earlier));
    if (earlier.size() != folders.size())
      return InputError("--earlier must have the same nodes as {}", arguments.source);
  }
  std::vector<Measured> all;
  for (size_t i = 0; i < folders.size(); ++i) {
    auto [run, before] = LastRunsOf(folders[i], IsSeries(arguments.source));
    if (!earlier.empty()) before = LastRunsOf(earlier[i], IsSeries(arguments.earlier)).first;
    ASSIGN_OR_RETURN(const node::Exposure exposure,
                     node::MeasureExposure(run, before, AvailableCores()));
    all.push_back({manifest.nodes.empty() ? "" : manifest.nodes[i], exposure});
  }
  return all;
}

StatusOr<std::vector<Measured>> MeasureFile(const ExposureArguments& arguments) {
  if (!arguments.earlier.empty())
    return InputError("--earlier is for a model's folder, and {} is none", arguments.source);
  RETURN_IF_ERROR(CheckJob(arguments.job));
  ASSIGN_OR_RETURN(node::Table table, node::ReadTable(arguments.source, arguments.input));
  ASSIGN_OR_RETURN(const node::Exposure exposure,
                   node::RehearseExposure(std::move(table), arguments.job, arguments.hold_changes,
                                          AvailableCores()));
  if (std::cmp_greater(arguments.job.rank.value_or(0), exposure.rank))
    Warn(
        "the columns allow only rank {}; --columns-per-factor and --list-columns-per-factor set "
        "that",
        exposure.rank);
  if (exposure.own_signal)
    Info(
        "each column is taken for a long series, as of a sensor; if each line is a person's "
        "record, pass --transpose");
  return std::vector<Measured>{{"", exposure}};
}

std::vector<std::string> SentencesOf(const node::Exposure& exposure, bool simulated) {
  std::vector<std::string> sentences;
  if (exposure.columns > 0) {
    const std::string columns = Count(static_cast<uint64_t>(exposure.columns), "column");
    sentences.push_back(
        simulated ? fmt::format(
                        "A simulated federation of {} from this file found rank {}. One with more "
                        "columns shows less at the same rank.",
                        columns, exposure.rank)
                  : fmt::format("The shared model has rank {}, for the federation's {}.",
                                exposure.rank, columns));
  }
  bool is_clear = true;
  for (const node::ExposureFinding& finding : node::FindingsOf(exposure)) {
    is_clear = is_clear && finding.advice.empty() && !finding.leaves_doubt;
    sentences.push_back(finding.advice.empty()
                            ? finding.sentence
                            : fmt::format("Warning: {} {}", finding.sentence, finding.advice));
  }
  if (!exposure.is_private && !exposure.shares_nothing) {
    sentences.push_back(
        fmt::format("{}These are known attacks and no bound; only policy.max_epsilon gives one.",
                    is_clear ? "Nothing here calls for a stricter policy. " : ""));
  }
  return sentences;
}

Status PrintExposure(const ExposureArguments& arguments) {
  std::error_code absent;
  const bool simulated = !std::filesystem::is_directory(arguments.source, absent);
  ASSIGN_OR_RETURN(const std::vector<Measured> all,
                   simulated ? MeasureFile(arguments) : MeasureModels(arguments));
  Json facts;
  std::vector<std::string> paragraphs;
  for (const auto& [name, exposure] : all) {
    const std::vector<std::string> sentences = SentencesOf(exposure, simulated);
    Json& own = name.empty() ? facts : facts["nodes"][name];
    own = node::ToJson(exposure);
    own.update({{"simulated", simulated}, {"verdict", Join(sentences, " ")}});
    paragraphs.push_back((name.empty() ? "" : "node " + name + "\n") + Join(sentences, "\n") +
                         "\n");
  }
  return arguments.json ? PrintFacts(facts, /*as_json=*/true) : Print(Join(paragraphs, "\n"));
}

// The policy's keys, and those of a job's options that shape U.
Options FileFlags(ExposureArguments* a) {
  Option hold = SwitchOption("hold-changes", "With a data file: as in a policy (default on)",
                             &a->hold_changes);
  hold.value_name = "on|off";
  Options flags{
      IntegerOption("min-row-columns", "K", "With a data file: as in a policy (default 5)", 1,
                    kMaxIds, &a->job.min_row_columns),
      IntegerOption("columns-per-factor", "N", "With a data file: as in a policy (default 8)", 1,
                    kMaxIds, &a->job.rank_limit.of_values),
      IntegerOption("list-columns-per-factor", "N",
                    "With a data file: as in a policy (default 100)", 1, kMaxIds,
                    &a->job.rank_limit.of_lists),
      hold};
  for (const Option& option : JobOptionFlags(&a->job)) {
    for (const char* name :
         {"task", "rank", "max-rank", "lambda", "transform", "time", "mixture"}) {
      if (option.name == name) flags.push_back(option);
    }
  }
  for (Option& option : flags) {
    option.set = [a, name = option.name, set = option.set](const std::string& text) {
      a->for_a_file = name;
      return set(text);
    };
  }
  return flags;
}

}  // namespace

Command ExposureCommand() {
  const auto a = std::make_shared<ExposureArguments>();
  const Options own{
      Required(PathOption("MODEL", "",
                          "A node's output folder, or that of `fedmc run` for each node; or a data "
                          "file, to simulate a federation",
                          &a->source)),
      PathOption("earlier", "DIR",
                 "Measure the changes since this run (default: a series' last but one)",
                 &a->earlier),
      SwitchOption("json", "Print JSON", &a->json)};
  return {"exposure",
          "Measure how much a peer could learn about this node's columns from the shared model",
          "fedmc exposure north-out", own + FileFlags(a.get()) + node::InputFlags(&a->input),
          [a] { return PrintExposure(*a); }};
}

}  // namespace fedmc::cli
