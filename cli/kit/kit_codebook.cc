#include "cli/kit/kit_codebook.h"

#include "common/base/text.h"
#include "node/variables/codebook_file.h"
#include "node/variables/level_coding.h"

namespace fedmc::cli {

StatusOr<node::Codebook> LoadKitCodebook(const Path& path) {
  node::InputOptions input;
  input.codebook = path;
  ASSIGN_OR_RETURN(node::Codebook codebook, node::CodebookOf(input));
  codebook.side = Side::kRows;
  for (const node::Variable& variable : codebook.variables) {
    if (variable.IsUnordered() && variable.codes.empty())
      return InputError(
          "the codebook {}: {} needs its levels, as in no|yes or 0|1, so that all parties have the "
          "same",
          path.string(), Quote(variable.name));
  }
  return codebook;
}

Ids CatalogueWith(const node::Codebook& codebook, Ids rows) {
  for (const node::Variable& variable : codebook.variables) {
    if (variable.name != node::kEveryVariable && std::ranges::count(rows, variable.name) == 0)
      rows.push_back(variable.name);
  }
  return node::WithLevelRows(codebook, std::move(rows));
}

}  // namespace fedmc::cli
