#include "cli/commands/model/model_arguments.h"

namespace fedmc {

Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts) {
  const Options model{Required(PathOption(
      "MODEL", "", "A node's output folder, or that of `fedmc run`", &arguments->folder))};
  Options shared{PathOption(
      "fold-in", "FILE",
      "Entries that training never saw, of new columns or known ones, to solve for first",
      &arguments->fold_in)};
  if (predicts) shared.push_back(ClipFlag(&arguments->query));
  return model + own + shared + InputFlags(&arguments->input);
}

StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries) {
  with_entries = with_entries || arguments.query.needs_entries();
  if (!with_entries && !arguments.fold_in.empty()) {
    // Only a known column needs them, so a folder without them still takes new ones.
    ASSIGN_OR_RETURN(with_entries, HasEntriesFiles(arguments.folder));
  }
  ASSIGN_OR_RETURN(Predictor predictor, Predictor::Open(arguments.folder, with_entries));

  if (!arguments.fold_in.empty())
    RETURN_IF_ERROR(FoldInFile(arguments.fold_in, arguments.input, predictor));
  return predictor;
}

}  // namespace fedmc
