#include "node/families/families.h"

#include <algorithm>

#include "node/families/paper/paper_family.h"
#include "node/families/private/private_family.h"
#include "node/families/private_ranking/private_ranking_family.h"
#include "node/families/ranking/ranking_family.h"
#include "node/families/table/table_family.h"
#include "node/families/timed/timed_family.h"

namespace fedmc::node {
namespace {

// Every kind has one that owns whatever is left.
template <typename Wanted>
const Family* FirstFamily(ModelKind kind, Wanted wanted) {
  static const std::tuple<PrivateFamily, PaperFamily, ValuesFamily, TimedFamily,
                          PrivateRankingFamily, RankingFamily, TableFamily>
      families;
  static const auto table = std::apply(
      [](const auto&... each) { return std::vector<const Family*>{&each...}; }, families);
  const auto found = std::ranges::find_if(
      table, [&](const Family* family) { return family->kind() == kind && wanted(*family); });
  return found != table.end() ? *found : nullptr;
}

}  // namespace

const Family& FamilyOf(const Model& model) {
  return *FirstFamily(model.shared.kind, [&](const Family& family) { return family.Owns(model); });
}

const Family& FamilyOf(ModelKind kind) {
  Model blank;
  blank.shared.kind = kind;
  return FamilyOf(blank);
}

const Family* FamilyToAnswer(const Request& request) {
  return FirstFamily(request.model.kind,
                     [&](const Family& family) { return family.Answers(request); });
}

std::unique_ptr<ColumnObjective> ObjectiveOf(const SharedModel& model) {
  return FamilyOf(model.kind).ObjectiveFor(model);
}

}  // namespace fedmc::node
