#include "server/run/row_agreement.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/sums/id_table.h"

namespace fedmc::server {
namespace {

void SortIds(Ids& ids) {
  std::ranges::sort(ids, {}, [](const std::string& id) {
    return std::pair(IsRowCount(id) ? id.size() : SIZE_MAX, std::string_view(id));
  });
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
}

StatusOr<AgreedRows> AgreeUnderOneKey(const SumOfRows& sum, v1::RowsRound round) {
  round.set_step(v1::RowsRound::LINKS);
  ASSIGN_OR_RETURN(const std::vector<uint64_t> links, sum(round, "", kLinkWords));
  round.set_step(v1::RowsRound::SKETCH);
  ASSIGN_OR_RETURN(const std::vector<uint64_t> sketch, sum(round, BytesOf(links), kSketchWords));

  // By then the table has 16 times the cells that the sketch called for, so size is not the cause.
  constexpr int kMostTables = 5;
  AgreedRows agreed;
  std::optional<TableContents> contents;
  round.set_step(v1::RowsRound::TABLE);
  for (size_t cells = CellsFor(DistinctIdsIn(sketch)); !contents; cells *= 2) {
    if (!IsCellCount(cells))
      return InputError("the nodes hold over the limit of {} row ids", kMaxIds);
    if (agreed.tables++ == kMostTables)
      return FederationError(
          "the table of row ids cannot be read, so some node's answer is corrupt");
    round.set_cells(cells);
    ASSIGN_OR_RETURN(std::vector<uint64_t> table, sum(round, BytesOf(links), cells * kCellWords));
    contents = PeelIdTable(std::move(table));
  }
  agreed.unshared = contents->unshared;
  if (contents->shared.empty()) return agreed;

  std::vector<uint64_t> wanted = links;
  size_t words = 0;
  for (const SharedTag& tag : contents->shared) {
    wanted.insert(wanted.end(), {tag.tag, tag.secret});
    words += NameWords(tag.secret);
  }
  round.set_step(v1::RowsRound::NAMES);
  ASSIGN_OR_RETURN(const std::vector<uint64_t> names, sum(round, BytesOf(wanted), words));
  std::span<const uint64_t> unread = names;
  for (const SharedTag& tag : contents->shared) {
    std::optional<std::string> id = ReadName(tag, unread.first(NameWords(tag.secret)));
    if (id && id->size() <= kMaxIdBytes && IsValidUtf8(*id)) agreed.ids.push_back(*std::move(id));
    unread = unread.subspan(NameWords(tag.secret));
  }
  SortIds(agreed.ids);
  return agreed;
}

}  // namespace

StatusOr<AgreedRows> AgreeRows(const SumOfRows& sum, v1::RowsRound::Spelling spelling) {
  constexpr int kMostKeys = 20;
  v1::RowsRound round;
  round.set_spelling(spelling);
  for (int keys = 0; keys < kMostKeys; ++keys) {
    StatusOr<AgreedRows> agreed = AgreeUnderOneKey(sum, round);
    if (!HasReason(agreed.status(), Reason::kKeysChanged)) return agreed;
  }
  return absl::DeadlineExceededError(
      fmt::format("nodes were lost {} times while the catalogue was being agreed", kMostKeys));
}

}  // namespace fedmc::server
