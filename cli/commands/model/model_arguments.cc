#include "cli/commands/model/model_arguments.h"

#include "common/base/text.h"

namespace fedmc {

Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts) {
  const Options model{Required(PathOption(
      "MODEL", "", "A node's output folder, or that of `fedmc run`", &arguments->folder))};
  Options shared{PathOption("fold-in", "FILE",
                            "Entries of columns that training never saw, to solve for first",
                            &arguments->fold_in)};
  if (predicts) {
    shared.push_back({"clip", "LO,HI", "Keep predictions within this range",
                      [arguments](const std::string& text) {
                        const std::vector<std::string> ends = SplitList(text);
                        arguments->clip.lowest =
                            ends.size() == 2 ? ParseNumber<double>(ends[0]).value_or(NAN) : NAN;
                        arguments->clip.highest =
                            ends.size() == 2 ? ParseNumber<double>(ends[1]).value_or(NAN) : NAN;
                        return arguments->clip.lowest <= arguments->clip.highest
                                   ? OkStatus()
                                   : InputError(
                                         "must be two numbers, the lower first, as in 0.5,5");
                      }});
  }
  return model + own + shared + InputFlags(&arguments->input);
}

StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries) {
  ASSIGN_OR_RETURN(Predictor predictor, Predictor::Open(arguments.folder, with_entries));
  if (!arguments.fold_in.empty())
    RETURN_IF_ERROR(FoldInFile(arguments.fold_in, arguments.input, predictor));
  return predictor;
}

}  // namespace fedmc
