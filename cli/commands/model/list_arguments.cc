#include "cli/commands/model/list_arguments.h"

namespace fedmc::cli {
namespace {

// Empty if `path` is.
StatusOr<std::optional<node::ListedRows>> RowsListedIn(const std::string& path) {
  if (path.empty()) return std::nullopt;
  ASSIGN_OR_RETURN(Ids ids, LoadIdList(path));
  return node::ListedRows{path, std::move(ids), "; it takes one id on each line"};
}

}  // namespace

Options OfferFlags(OfferArguments* arguments) {
  return {PathOption("candidates", "FILE", "List only these rows, given as an id on each line",
                     &arguments->candidates),
          PathOption("exclude", "FILE", "Leave out these rows, given as an id on each line",
                     &arguments->exclude)};
}

Options ListFlags(ListArguments* arguments) {
  return Options{node::TopFlag(&arguments->top)} + OfferFlags(&arguments->offer) +
         Options{SwitchOption("json", "Print JSON", &arguments->json)};
}

StatusOr<std::vector<bool>> AllowedRows(const OfferArguments& arguments,
                                        const node::Predictor& predictor) {
  ASSIGN_OR_RETURN(const auto candidates, RowsListedIn(arguments.candidates));
  ASSIGN_OR_RETURN(const auto excluded, RowsListedIn(arguments.exclude));
  return AllowedRows(candidates, excluded, predictor);
}

}  // namespace fedmc::cli
