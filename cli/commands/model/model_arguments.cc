#include "cli/commands/model/model_arguments.h"

#include "common/options/job_options.h"
#include "node/query/node_result.h"
#include "node/query/query_files.h"

namespace fedmc::cli {

Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts) {
  const Options model{Required(PathOption(
      "MODEL", "", "A node's output folder, or that of `fedmc run`", &arguments->folder))};
  Options shared{
      PathOption("fold-in", "FILE",
                 "New entries, of new or known columns, to take into account without retraining",
                 &arguments->fold_in),
      LocalFlag("Use the local stage, if the model has one (default auto); off gives the shared "
                "model alone",
                &arguments->local)};
  if (predicts) shared.push_back(node::ClipFlag(&arguments->query));
  return model + own + shared + node::InputFlags(&arguments->input);
}

StatusOr<node::Predictor> OpenModel(const ModelArguments& arguments, bool with_entries) {
  with_entries = with_entries || arguments.query.needs_entries();
  if (!with_entries && (!arguments.fold_in.empty() || node::AsksForTypes(arguments.input))) {
    // Only a known column needs them, so a folder without them still takes new ones.
    ASSIGN_OR_RETURN(with_entries, node::HasEntriesFiles(arguments.folder));
  }
  ASSIGN_OR_RETURN(node::Predictor predictor,
                   node::Predictor::Open(arguments.folder, with_entries, arguments.local != "off"));
  ASSIGN_OR_RETURN(predictor, node::KeptToTypes(arguments.input, predictor));
  if (arguments.fold_in.empty()) return predictor;
  return node::FoldInFile(arguments.fold_in, arguments.input, predictor);
}

}  // namespace fedmc::cli
