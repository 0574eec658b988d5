#include "node/daemon/notices.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/model/level_rows.h"
#include "node/privacy/gatekeeper.h"

namespace fedmc::node {

void Notices::Say(Severity severity, const std::string& event, int round,
                  const std::string& message) {
  if (std::exchange(said_[event], message) != message)
    events_.Record(severity, event, round, "", config_.name + ": " + message);
}

void Notices::OfPolicy(bool in_series) const {
  std::vector<std::string> gaps;
  if (config_.policy.min_row_columns == 0) {
    gaps.emplace_back(
        "no policy.min_row_columns, so a row that few columns have entries in may show those "
        "entries to the center and to every peer; `fedmc init` writes 5");
  }
  const Policy& policy = config_.policy;
  const RankLimit& limit = policy.rank_limit;
  if ((limit.of_values == 0 || limit.of_lists == 0) && policy.max_epsilon == 0) {
    gaps.push_back(fmt::format(
        "no policy.{}, so a high rank may show single columns to every peer; `fedmc init` writes "
        "columns_per_factor: {} and list_columns_per_factor: {}",
        RankLimit::KeyFor(limit.of_values > 0), kKitRankLimit.of_values, kKitRankLimit.of_lists));
  }
  if (in_series && !policy.hold_changes && policy.max_epsilon == 0) {
    gaps.emplace_back(
        "no policy.hold_changes, so a peer that compares two runs may see what one column has "
        "gained or lost; `fedmc init` writes true");
  }
  if (!config_.policy.peers)
    gaps.emplace_back("no policy.peers, so no change of the cohort draws a warning");
  if (config_.policy.require_peers && !config_.policy.exact_cohort) {
    gaps.emplace_back(
        "policy.require_peers but no policy.exact_cohort, so nodes that it does not name may join "
        "its totals, and get U");
  }
  for (const std::string& gap : gaps)
    events_.Record(Severity::kWarning, "open_policy", 0, "", "this node has " + gap);
}

void Notices::OfCohort(const std::vector<std::string>& cohort, int round) {
  cohort_ = cohort;
  Say(Severity::kInfo, "cohort", round, "the cohort is " + Join(cohort));
  const Policy& policy = config_.policy;
  if (!policy.peers) return;
  if (const std::vector<std::string> absent = AbsentPeers(policy, cohort); !absent.empty()) {
    Say(Severity::kWarning, "absent_peer", round,
        fmt::format("the cohort lacks {} of policy.peers. Totals with and without a node differ by "
                    "its sums; set policy.require_peers to forbid that",
                    JoinFirst(absent)));
  }
  if (const auto unnamed = UnnamedPeers(policy, config_.name, cohort); !unnamed.empty()) {
    Say(Severity::kWarning, "unnamed_peer", round,
        fmt::format("the cohort has {}, whom policy.peers does not name. Every member gets U; "
                    "set policy.exact_cohort to forbid that",
                    JoinFirst(unnamed)));
  }
}

void Notices::OfModel(const SharedModel& model, const Table& table, int round) {
  if (const auto warning = WarnOfFewColumns(model.columns, model.rank());
      warning && config_.warn_of_few_columns && !said_.contains("few_columns"))
    Say(Severity::kWarning, "few_columns", round, *warning);
  if (table.field_order.valueless() && !model.treatment.ranked && model.width() > 0) {
    Say(Severity::kWarning, "no_values", round,
        "its entries have no values, so this job predicts only how often each pair occurs; lists "
        "need --task ranking at the center");
  }
  if (model.withholding == withholding_) return;
  withholding_ = model.withholding;
  if (withholding_.min_columns > 1) OfWithholding(table, round);
}

void Notices::OfWithholding(const Table& table, int round) {
  const std::vector<uint32_t> variables = VariablesOfLevels(table.row_ids);
  std::vector<uint64_t> counts(table.row_ids.size());
  for (uint64_t e = 0; e < table.data.entries(); ++e) {
    const uint32_t j = table.data.rows[e];
    counts[j] += IsLevelRow(variables, j) && table.data.values[e] == 0 ? 0 : 1;
  }
  own_rows_ = own_entries_ = 0;
  for (const uint32_t j : withholding_.rows) {
    own_rows_ += counts[j] > 0 ? 1 : 0;
    own_entries_ += counts[j];
  }
  // No lower min_row_columns would share the rows that only this party holds.
  const uint64_t rare_entries = own_entries_ - std::min(unshared_entries_, own_entries_);
  const uint64_t entries = table.data.entries() - std::min(unshared_entries_, table.data.entries());
  const size_t catalogue = counts.size() - unshared_rows_;
  const std::string alarm =
      AlarmAtWithholding(static_cast<double>(rare_entries), static_cast<double>(entries));
  Say(alarm.empty() ? Severity::kInfo : Severity::kWarning,
      alarm.empty() ? "withheld" : "mostly_withheld", round,
      fmt::format(
          "withheld {} of this node's rows{}, with {} of its {}, each in fewer than {} columns{}; "
          "of "
          "the catalogue's {}, {} are not shared. The highest min_row_columns, of the policies and "
          "the center, sets that{}",
          own_rows_ - std::min<uint64_t>(unshared_rows_, own_rows_),
          unshared_rows_ > 0 ? " in the catalogue" : "", rare_entries,
          Count(entries, "entry", "entries") + (unshared_rows_ > 0 ? " there" : ""),
          withholding_.min_columns,
          withholding_.rows.size() == counts.size() ? " or among too few that were left" : "",
          Count(catalogue, "row"), withholding_.rows.size() - unshared_rows_, alarm));
}

void Notices::OfWaitingChanges(uint64_t changes, uint64_t outdated, int round) {
  waiting_changes_ = changes;
  if (changes == 0) return;
  Say(Severity::kInfo, "waiting_changes", round,
      fmt::format("{} until more columns have changed the same rows; this node's own model has "
                  "today's entries{}",
                  Count(changes, "change waits", "changes wait"),
                  outdated == 0
                      ? ""
                      : fmt::format(". The sums still have {} that its file has lost or corrected; "
                                    "`fedmc forget` takes a column out at once, and with "
                                    "--departed all that have left",
                                    Count(outdated, "entry", "entries"))));
}

void Notices::OfOwnRows(size_t rows, uint64_t entries, const Table& table) {
  unshared_rows_ = rows;
  unshared_entries_ = entries;
  const bool most = 2 * entries > table.data.entries();
  Say(most ? Severity::kWarning : Severity::kInfo, "own_rows", 0,
      fmt::format(
          "no other party has {} of this node's rows, with {} of its {}; they stay here, and are "
          "fitted here{}",
          rows, entries, Count(table.data.entries(), "entry", "entries"),
          most ? ". That is most of them: check that the parties spell their ids alike" : ""));
}

void Notices::OfRange(const NoisyTerms& terms, const Table& table, int round) {
  const auto outside = std::ranges::count_if(table.data.values, [&](double value) {
    return value < terms.lowest || value > terms.highest;
  });
  if (outside == 0) return;
  Say(Severity::kWarning, "outside_range", round,
      fmt::format("{} outside the job's --value-range of {},{}; the sums and the model have the "
                  "nearer end instead",
                  Count(outside, "value is", "values are"), terms.lowest, terms.highest));
}

Json Notices::Summary() const {
  Json summary{{"cohort", cohort_},
               {"min_row_columns", withholding_.min_columns},
               {"own_rows", unshared_rows_},
               {"withheld_rows", own_rows_},
               {"withheld_entries", own_entries_}};
  if (unshared_rows_ > 0) summary["own_entries"] = unshared_entries_;
  if (waiting_changes_) summary["waiting_changes"] = *waiting_changes_;
  return summary;
}

bool HadPeers(const Json& summary) {
  return !summary.contains("cohort") || summary["cohort"].size() != 1;
}

}  // namespace fedmc::node
