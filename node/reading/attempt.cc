#include "node/reading/attempt.h"

#include <algorithm>

#include "node/input/delimited.h"
#include "node/input/item_lists.h"
#include "node/input/matrix_market.h"

namespace fedmc::node {

StatusOr<EntryList> ReadEntryList(std::string head, TextSource* source, const InputOptions& options,
                                  const LayoutHints& hints) {
  BlankFirstLines(options.skip, head);
  if (options.layout == "mtx" || HasMatrixMarketBanner(head))
    return ReadMatrixMarket(std::move(head), source, options);
  if (options.layout == "lists" || options.layout == "baskets")
    return ReadItemLists(std::move(head), source, options);
  return ReadDelimited(std::move(head), source, options, hints);
}

StatusOr<Attempt> AttemptOf(EntryList list, const InputOptions& options, const LayoutHints& hints) {
  if (list.size() == 0) return WithReason(Reason::kEmptyFile, InputError("it holds no entries"));
  Attempt attempt{std::move(list), std::nullopt};
  if (hints.queries) return attempt;
  ASSIGN_OR_RETURN(attempt.table, BuildTable(attempt.list, options));
  return attempt;
}

bool IsDoubtful(const Attempt& attempt, const InputOptions& options, const LayoutHints& hints) {
  constexpr size_t kFewestToJudge = 10;
  const ReadReport& report = attempt.list.report;
  if (!attempt.table || attempt.list.size() < kFewestToJudge || hints.trained) return false;
  if (attempt.LosesRepeats(kManyRepeats)) return true;
  if (!options.fields.empty() || !options.layout.empty()) return false;
  const Table& table = *attempt.table;
  if (report.layout != "long")
    return options.for_ranking && report.header_line == 0 && report.layout != "mtx";
  const bool never_repeats =
      std::max(table.row_ids.size(), table.column_ids.size()) >= table.data.entries();
  if (table.field_order.field_count == 2) return never_repeats;
  if (report.named) return false;
  const bool is_diagonal =
      2 * std::min(table.row_ids.size(), table.column_ids.size()) > table.data.entries();
  return report.unused_numbers > (never_repeats ? 0 : 1) ||
         (never_repeats && is_diagonal && report.header_line > 0);
}

}  // namespace fedmc::node
