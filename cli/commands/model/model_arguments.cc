#include "cli/commands/model/model_arguments.h"

#include <numeric>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/reader.h"

namespace fedmc {

Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts) {
  const Options model{Required(PathOption(
      "MODEL", "", "A node's output folder, or that of `fedmc run`", &arguments->folder))};
  Options shared{PathOption("fold-in", "FILE",
                            "Entries of columns that training never saw, to solve for first",
                            &arguments->fold_in)};
  if (predicts) {
    shared.push_back(
        {"clip", "LO,HI", "Keep predictions within this range",
         [arguments](const std::string& text) {
           const std::vector<std::string> ends = SplitList(text);
           arguments->lowest = ends.size() == 2 ? ParseNumber<double>(ends[0]).value_or(NAN) : NAN;
           arguments->highest = ends.size() == 2 ? ParseNumber<double>(ends[1]).value_or(NAN) : NAN;
           return arguments->lowest <= arguments->highest
                      ? OkStatus()
                      : InputError("must be two numbers, the lower first, as in 0.5,5");
         }});
  }
  return model + own + shared + InputFlags(&arguments->input);
}

StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries) {
  ASSIGN_OR_RETURN(Predictor predictor, Predictor::Open(arguments.folder, with_entries));
  if (arguments.fold_in.empty()) return predictor;
  ASSIGN_OR_RETURN(Table table,
                   ReadTable(arguments.fold_in, arguments.input, predictor.model().field_order));
  const size_t entries = table.data.entries();
  const StatusOr<uint64_t> skipped = predictor.FoldIn(std::move(table));
  if (!skipped.ok()) return WithContext(skipped.status(), arguments.fold_in);
  if (*skipped > 0)
    Warn("{}: {} of {} entries are in rows that the model does not know, and were not used",
         arguments.fold_in, *skipped, entries);
  return predictor;
}

void WarnOfUnknownIds(const BasisCounts& counts) {
  const uint64_t all = std::accumulate(counts.begin(), counts.end(), uint64_t{0});
  if (counts[0] == all) return;
  const std::string kinds =
      fmt::format("{} new-row, {} new-column, {} new-both", counts[1], counts[2], counts[3]);
  if (counts[0] > 0)
    return Warn(
        "{} of {} cells have an unknown id ({}); they are included, as the mean plus any known "
        "offset",
        all - counts[0], all, kinds);
  Warn(
      "ALL {} cells have an unknown id ({}), so NO prediction uses the factors. Are rows and "
      "columns swapped "
      "(see --fields), or is this another node's model? New columns need --fold-in",
      all, kinds);
}

}  // namespace fedmc
