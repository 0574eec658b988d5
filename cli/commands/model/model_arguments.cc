#include "cli/commands/model/model_arguments.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"

namespace fedmc {

namespace {

Status SetClip(const std::string& text, ModelArguments& arguments) {
  arguments.clip_observed = text == "observed";
  if (arguments.clip_observed) return OkStatus();
  const std::vector<std::string> ends = SplitList(text);
  const auto end = [&](size_t i) {
    return ends.size() == 2 ? ParseNumber<double>(ends[i]).value_or(NAN) : NAN;
  };
  arguments.clip = {end(0), end(1)};
  if (end(0) <= end(1)) return OkStatus();
  return InputError("must be two numbers, the lower first, as in 0.5,5; or observed");
}

}  // namespace

Option IntervalFlag(ModelArguments* arguments) {
  return {"interval", "LEVEL",
          "Add low,high: a range that covers this share of true values, such as 0.9",
          [arguments](const std::string& text) {
            arguments->interval = ParseNumber<double>(text).value_or(0);
            if (arguments->interval > 0 && arguments->interval < 1) return OkStatus();
            return InputError("must be a share between 0 and 1, as in 0.9");
          }};
}

Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts) {
  const Options model{Required(PathOption(
      "MODEL", "", "A node's output folder, or that of `fedmc run`", &arguments->folder))};
  Options shared{PathOption(
      "fold-in", "FILE",
      "Entries that training never saw, of new columns or known ones, to solve for first",
      &arguments->fold_in)};
  if (predicts) {
    shared.push_back({"clip", "LO,HI|observed",
                      "Keep predictions within this range, or within that of the entries",
                      [arguments](const std::string& text) { return SetClip(text, *arguments); }});
  }
  return model + own + shared + InputFlags(&arguments->input);
}

StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries) {
  with_entries = with_entries || arguments.clip_observed || arguments.interval > 0;
  if (!with_entries && !arguments.fold_in.empty()) {
    // Only a known column needs them, so a folder without them still takes new ones.
    ASSIGN_OR_RETURN(const std::vector<Path> folders, NodeFolders(arguments.folder));
    with_entries =
        std::ranges::all_of(folders, [](const Path& node) { return Exists(node / kEntriesFile); });
  }
  ASSIGN_OR_RETURN(Predictor predictor, Predictor::Open(arguments.folder, with_entries));
  if (predictor.model().shared.IsRanking() &&
      (arguments.clip_observed || std::isfinite(arguments.clip.lowest) ||
       std::isfinite(arguments.clip.highest)))
    Warn("this model is for ranking, so --clip acts on scores, which are not in the data's units");
  if (!arguments.fold_in.empty())
    RETURN_IF_ERROR(FoldInFile(arguments.fold_in, arguments.input, predictor));
  return predictor;
}

ValueRange ClipRange(const ModelArguments& arguments, const Predictor& predictor) {
  if (arguments.clip_observed) return {.observed = RangesSeenBy(predictor)};
  return {arguments.clip.lowest, arguments.clip.highest};
}

StatusOr<std::unique_ptr<Intervals>> OpenIntervals(const ModelArguments& arguments,
                                                   const Predictor& predictor) {
  if (arguments.interval == 0) return nullptr;
  return Intervals::Calibrate(predictor, arguments.interval);
}

void AdviseOn(const NegativeFills& fills, const ModelArguments& arguments,
              const Predictor& predictor) {
  if (predictor.model().shared.IsRanking())
    return Warn(
        "this model is for ranking: its numbers are scores, which only order a column's rows");
  if (arguments.clip_observed || std::isfinite(arguments.clip.lowest)) return;
  if (const std::optional<std::string> advice = fills.Advice(predictor.model()))
    Warn("{}", *advice);
}

}  // namespace fedmc
