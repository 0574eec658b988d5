#include "node/exposure/account.h"

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "common/privacy/rank_limit.h"

namespace fedmc::node {
namespace {

// A warning needs so much of Membership::Gap, beyond twice its doubt too; of Sorting::Excess; of
// OwnSignal::Held; and of the single changes shown by the rows' counts. The rows of one column are
// alike anyway, so tastes alone sort up to nearly half of them.
constexpr double kMostGap = 0.1;
constexpr double kMostSortedShare = 0.5;
constexpr double kMostHeld = 0.25;
constexpr double kMostCounted = 0.5;

std::string Percent(double share) { return fmt::format("{:.0f}%", 100 * share); }

std::string AdviseOnRank(const Exposure& exposure) {
  if (exposure.rank <= RankLimit::kAlwaysAllowed || exposure.columns == 0)
    return "Have the center lower --max-rank, or wait for more columns to join.";
  const int usual = exposure.of_lists ? kKitRankLimit.of_lists : kKitRankLimit.of_values;
  const double now = exposure.columns / static_cast<double>(exposure.rank);
  return fmt::format("Set policy.{} to {:.0f}; it has {} for each factor now.",
                     RankLimit::KeyFor(exposure.of_lists),
                     std::max<double>(usual, std::ceil(2 * now)),
                     Count(std::lround(now), "column"));
}

ExposureFinding OfMembership(const Membership& found, const Exposure& exposure) {
  ExposureFinding finding{
      "membership",
      fmt::format("A peer that knows half of one of these columns predicts the rest with {} of "
                  "{:.3f}, against {:.3f} for a column that the model never saw.",
                  found.of_lists ? "an NDCG@10" : "an error, in standard deviations,", found.member,
                  found.stranger)};
  if (found.Gap() <= kMostGap) return finding;
  if (found.Gap() <= 2 * found.doubt) {
    finding.sentence +=
        fmt::format(" With {} to go by, that may be chance.", Count(found.columns, "column"));
    finding.leaves_doubt = true;
  } else if (exposure.has_mixture && exposure.has_true_strangers) {
    finding.advice = "Set policy.allow_mixtures to false; --mixture off shows what is left then.";
  } else {
    finding.advice = AdviseOnRank(exposure);
  }
  return finding;
}

ExposureFinding OfRareRows(const Sorting& found, const Exposure& exposure) {
  const int fewest = std::max(kKitRowColumns, 2 * exposure.min_row_columns);
  return {
      "rare_rows",
      fmt::format("Among {} in which one of these columns has an entry, the nearest row in U is "
                  "the same column's for {}, where chance is {}.",
                  Count(found.rows, "rare row"), Percent(found.sorted), Percent(found.chance)),
      found.Excess() > kMostSortedShare ? fmt::format("Set policy.min_row_columns to {}.", fewest)
                                        : ""};
}

ExposureFinding OfOwnSignal(const OwnSignal& found, const Exposure& exposure) {
  return {"own_signal",
          fmt::format("U explains {} of the variance of one of these columns, where about {} is "
                      "common to the others; so it holds {} of a column's own signal.",
                      Percent(found.explained), Percent(found.common), Percent(found.Held())),
          found.Held() > kMostHeld ? AdviseOnRank(exposure) : ""};
}

ExposureFinding OfChanges(const Sorting& found, const Exposure& exposure) {
  std::string sentence = fmt::format(
      "Between two runs, {} each gained or lost one of these entries. The nearest change in U is "
      "the "
      "same column's for {}, where chance is {}.",
      Count(found.rows, "row"), Percent(found.sorted), Percent(found.chance));
  if (found.counted)
    sentence += fmt::format(" The rows' counts show {} of those changes.", Percent(*found.counted));
  const bool warns = found.Excess() > kMostSortedShare || found.counted > kMostCounted;
  return {"changes", std::move(sentence),
          !warns
              ? ""
              : fmt::format("Every party should keep a series, with policy.hold_changes: true{}.",
                            exposure.min_row_columns < kKitRowColumns
                                ? fmt::format(" and min_row_columns: {}", kKitRowColumns)
                                : "")};
}

Json ToJson(const Sorting& found) {
  Json stored{{"rows", found.rows}, {"sorted", found.sorted}, {"chance", found.chance}};
  if (found.counted) stored["counted"] = *found.counted;
  return stored;
}

}  // namespace

std::vector<ExposureFinding> FindingsOf(const Exposure& exposure) {
  if (exposure.is_private)
    return {{"",
             "The shared model was fitted with --epsilon, which bounds all that it shows of one "
             "column."}};
  if (exposure.shares_nothing)
    return {
        {"",
         "None of these entries is in a shared row, so the shared model shows nothing of them."}};
  std::vector<ExposureFinding> findings;
  if (exposure.membership) findings.push_back(OfMembership(*exposure.membership, exposure));
  if (exposure.own_signal) findings.push_back(OfOwnSignal(*exposure.own_signal, exposure));
  if (findings.empty())
    findings.push_back(
        {"", "Too few columns have enough entries to measure how well the model knows them.", "",
         true});
  if (exposure.has_mixture && !exposure.has_true_strangers)
    findings.push_back({"",
                        "That leaves out the model's mixtures, which may show more; give the data "
                        "file to measure those too.",
                        "", true});
  if (exposure.rare_rows) findings.push_back(OfRareRows(*exposure.rare_rows, exposure));
  if (exposure.changes) {
    findings.push_back(OfChanges(*exposure.changes, exposure));
  } else if (exposure.has_earlier_run) {
    findings.push_back({"",
                        "Too few rows changed by a single entry between the two runs to measure "
                        "what that shows."});
  }
  return findings;
}

Json ToJson(const Exposure& exposure) {
  Json stored{{"rank", exposure.rank}, {"private", exposure.is_private}};
  if (exposure.columns > 0) stored["columns"] = static_cast<uint64_t>(exposure.columns);
  if (const auto& found = exposure.membership) {
    stored["membership"] = {{"measure", found->of_lists ? "NDCG@10" : "RMSE"},
                            {"columns", found->columns},
                            {"member", found->member},
                            {"stranger", found->stranger},
                            {"gap", found->Gap()},
                            {"standard_error", found->doubt}};
  }
  if (const auto& found = exposure.own_signal) {
    stored["own_signal"] = {{"columns", found->columns},
                            {"explained", found->explained},
                            {"common", found->common},
                            {"held", found->Held()}};
  }
  if (exposure.rare_rows) stored["rare_rows"] = ToJson(*exposure.rare_rows);
  if (exposure.changes) stored["changes"] = ToJson(*exposure.changes);
  stored["warnings"] = Json::array();
  for (const ExposureFinding& finding : FindingsOf(exposure)) {
    if (!finding.advice.empty()) stored["warnings"].push_back(finding.measure);
  }
  return stored;
}

}  // namespace fedmc::node
