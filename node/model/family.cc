#include "node/model/family.h"

#include <set>

#include "common/model/level_rows.h"

namespace fedmc::node {

std::string DescribeUnmeasuredRows(const Model& model) {
  std::set<uint32_t> rows;
  for (const SiteFit& site : model.sites)
    rows.insert(site.unmeasured.begin(), site.unmeasured.end());
  std::vector<std::string> names;
  for (const uint32_t j : rows) {
    if (!SplitLevelRowId(model.row_ids[j])) names.push_back(Quote(model.row_ids[j]));
  }
  if (names.empty()) return "";
  return fmt::format(
      "{} never measured {}: {}. The imputed values there rest on the other sites alone, and have "
      "the basis unmeasured and wider intervals; a filled table has them if the file has an empty "
      "field for them",
      model.sites.size() > 1 ? "some site" : "this site", Count(names.size(), "variable"),
      JoinFirst(names));
}

std::string DescribeEmptyRows(const Family& family, const Model& model) {
  const std::vector<uint32_t> empty = EmptySharedRows(model);
  if (empty.empty()) return "";
  return fmt::format("{} {}, first {}", Count(empty.size(), "row has", "rows have"),
                     family.WhyRowsAreEmpty(model), Quote(model.row_ids[empty[0]]));
}

}  // namespace fedmc::node
