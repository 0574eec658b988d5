#include "cli/commands/model/list_arguments.h"

#include <algorithm>
#include <climits>

#include "common/base/log.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

// The rows of those of the file's ids that the model has.
StatusOr<std::vector<uint32_t>> RowsListedIn(const std::string& path, const Predictor& predictor) {
  ASSIGN_OR_RETURN(const Ids ids, LoadIdList(path));
  std::vector<uint32_t> rows = predictor.FindRows(ids);
  const size_t first = std::ranges::find(rows, kUnknownId) - rows.begin();
  if (const size_t unknown = std::erase(rows, kUnknownId); unknown > 0) {
    Warn("{}: {} of its {} not among the model's rows, first {}; it takes one id on each line",
         path, rows.empty() ? "ALL" : std::to_string(unknown),
         Count(ids.size(), "id is", "ids are"), Quote(ids[first]));
  }
  return rows;
}

}  // namespace

Options ListFlags(ListArguments* arguments) {
  return {IntegerOption("top", "K", "How many rows (default 10)", 1, INT_MAX, &arguments->top),
          PathOption("candidates", "FILE", "List only these rows, given as an id on each line",
                     &arguments->candidates),
          PathOption("exclude", "FILE", "Leave out these rows, given as an id on each line",
                     &arguments->exclude),
          SwitchOption("json", "Print JSON", &arguments->json)};
}

Option LikedFlag(std::optional<double>* liked) {
  return {"liked", "X",
          "In scoring lists, count only values of X or more as hits (default: all above 0)",
          [liked](const std::string& text) -> Status {
            ASSIGN_OR_RETURN(*liked, ParseReal(text, -1e300, 1e300));
            return OkStatus();
          }};
}

StatusOr<std::vector<bool>> AllowedRows(const ListArguments& arguments,
                                        const Predictor& predictor) {
  std::vector<bool> allowed(predictor.model().row_ids.size(), arguments.candidates.empty());
  if (!arguments.candidates.empty()) {
    ASSIGN_OR_RETURN(const std::vector<uint32_t> rows,
                     RowsListedIn(arguments.candidates, predictor));
    if (rows.empty())
      return InputError("--candidates {} lists none of the model's rows", arguments.candidates);
    for (const uint32_t j : rows) allowed[j] = true;
  }
  if (!arguments.exclude.empty()) {
    ASSIGN_OR_RETURN(const std::vector<uint32_t> rows, RowsListedIn(arguments.exclude, predictor));
    for (const uint32_t j : rows) allowed[j] = false;
  }
  return allowed;
}

}  // namespace fedmc
